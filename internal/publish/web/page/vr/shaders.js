// The programs that light the scene. Colours are linear until `display`.

import { FINISH } from "./mesh.js";
import { WATER_M } from "./pier.js";
import { SUN } from "./scene.js";

/** The air and the water, which the sky and every surface share. */
const OUTDOORS = `
const vec3 SUN = vec3(${SUN});
const vec3 SUNLIGHT = vec3(3.0, 1.85, 1.0);
const float WATER_Y = -${WATER_M.toFixed(3)};
uniform vec3 eye;
uniform float seconds, clarity;
out vec4 pixel;

float hash(vec2 p) {
  uvec2 q = uvec2(ivec2(p) + 32768) * uvec2(1597334673u, 3812015801u);
  return float((q.x ^ q.y) * 1597334673u >> 8) / 16777216.0;
}

float noise(vec2 p) {
  vec2 i = floor(p), f = smoothstep(0.0, 1.0, p - i);
  return mix(mix(hash(i), hash(i + vec2(1, 0)), f.x), mix(hash(i + vec2(0, 1)), hash(i + 1.0), f.x), f.y);
}

vec3 air(vec3 ray) {
  float up = max(ray.y, 0.0), sunward = 0.5 + 0.5 * dot(ray, SUN);
  vec3 horizon = mix(vec3(0.5, 0.33, 0.45), vec3(1.25, 0.52, 0.2), sunward * sunward * sunward);
  vec3 above = mix(vec3(0.025, 0.07, 0.26), vec3(0.17, 0.26, 0.52), exp(-3.0 * up));
  return mix(above, horizon, exp(-6.5 * up)) + vec3(1.0, 0.5, 0.16) * (0.45 * pow(sunward, 40.0) + pow(sunward, 700.0));
}

// How much of what it mirrors the water shows, by Schlick's approximation, and its own colour.
vec3 water(vec3 mirrored, float cosine) {
  return mix(vec3(0.006, 0.04, 0.06), mirrored, 0.14 + 0.72 * pow(1.0 - cosine, 4.0));
}

// Compresses the highlights, drains the picture as clarity falls, and encodes it for the screen.
vec4 encode(vec3 color) {
  color = mix(vec3(dot(color, vec3(0.2, 0.6, 0.2))), color, clarity) * mix(0.015, 1.0, clarity * clarity);
  return vec4(pow(color, vec3(1.0 / 2.2)) + (hash(gl_FragCoord.xy) - 0.5) / 255.0, 1.0);
}
vec4 display(vec3 light) { return encode(1.0 - exp(-1.25 * light)); }
`;

/** One triangle over the whole viewport, in which `place` runs from 0 to 1. It lies behind all else. */
export const COVER = `
out vec2 place;
void main() {
  place = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0;
  gl_Position = vec4(2.0 * place - 1.0, 1.0, 1.0);
}`;

export const SKY = `${OUTDOORS}
uniform mat4 sceneFromEye;
uniform vec3 frustum; // the tangents of its left, right and upper edges
in vec2 place;

vec3 sky(vec3 ray) {
  vec2 p = ray.xz / (ray.y + 0.12) * vec2(0.9, 2.2) + seconds * 0.006;
  float billow = 0.55 * noise(p) + 0.3 * noise(2.7 * p) + 0.15 * noise(7.1 * p);
  float cloud = smoothstep(0.5, 0.85, billow) * smoothstep(0.03, 0.25, ray.y);
  vec3 lit = mix(vec3(0.55, 0.3, 0.4), vec3(1.7, 0.75, 0.4), pow(0.5 + 0.5 * dot(ray, SUN), 4.0));
  return mix(air(ray), lit, 0.75 * cloud) + 6.0 * SUNLIGHT * smoothstep(0.99975, 0.9999, dot(ray, SUN));
}

void main() {
  vec2 tangents = vec2(mix(frustum.x, frustum.y, place.x), frustum.z * (2.0 * place.y - 1.0));
  vec3 ray = normalize(mat3(sceneFromEye) * vec3(tangents, -1.0));
  if (ray.y >= 0.0) {
    pixel = display(sky(ray));
    return;
  }
  float reach = max(eye.y - WATER_Y, 0.1) / -ray.y;
  vec2 p = (eye + reach * ray).xz * vec2(1.3, 2.6);
  vec2 swell = vec2(noise(p + 0.35 * seconds), noise(1.7 * p.yx - 0.3 * seconds));
  vec2 slope = swell + 0.5 * noise(3.9 * p - 0.5 * seconds) - 0.75;
  slope *= 0.13 / (1.0 + reach / 18.0); // Far ripples are finer than a pixel.
  vec3 mirrored = reflect(ray, normalize(vec3(slope.x, 1.0, slope.y)));
  mirrored.y = abs(mirrored.y);
  pixel = display(water(sky(mirrored), -ray.y));
}`;

export const SOLID = `
layout(location = 0) in vec3 position;
layout(location = 1) in vec3 normal;
layout(location = 2) in vec4 paint;
uniform mat4 clipFromScene, sceneFromMesh;
uniform bool mirrored;
centroid out vec3 point, facing, local;
flat out vec4 coat;
void main() {
  point = (sceneFromMesh * vec4(position, 1.0)).xyz;
  facing = mat3(sceneFromMesh) * normal;
  local = position;
  coat = paint;
  float height = mirrored ? -${(2 * WATER_M).toFixed(3)} - point.y : point.y;
  gl_Position = clipFromScene * vec4(point.x, height, point.z, 1.0);
  // Chromium's software renderer overflows on a corner that is abreast of the eye, so it goes 2 mm behind.
  if (abs(gl_Position.w) < 0.002) gl_Position.zw -= gl_Position.w + 0.002;
}`;

export const DEPTH_ONLY = "void main() {}";

export const SURFACE = `${OUTDOORS}
${Object.entries(FINISH).map(([name, value]) => `const int ${name} = ${value};`).join("\n")}
uniform bool mirrored;
uniform vec3 tint;
uniform mat4 shadowFromScene;
uniform highp sampler2DShadow shadows;
centroid in vec3 point, facing, local;
flat in vec4 coat;

float sunlit(vec3 normal) {
  // Looking a little off the surface keeps it from shading itself.
  vec3 d = vec3(0.6 / vec2(textureSize(shadows, 0)), 0.0);
  vec3 p = 0.5 + 0.5 * (shadowFromScene * vec4(point + d.y * (12.0 * normal + 4.0 * SUN), 1.0)).xyz;
  if (any(greaterThan(abs(p - 0.5), vec3(0.5)))) return 1.0;
  return 0.5 * (textureLod(shadows, p + d, 0.0) + textureLod(shadows, p - d, 0.0));
}

// Boards 14 cm wide, with gaps that fade out where they are finer than a pixel.
float planks(float blur) {
  float across = point.x / 0.14, board = floor(across), along = point.z / 2.4 + 7.0 * hash(vec2(board, 0));
  float gap = smoothstep(0.47 - blur, 0.47 + blur, abs(fract(across) - 0.5)) / (1.0 + 4.0 * blur);
  float grain = (noise(vec2(14.0 * across, 9.0 * along)) - 0.5) / (1.0 + 25.0 * blur);
  return (0.72 + 0.4 * hash(vec2(board, floor(along))) + 0.3 * grain) * (1.0 - 0.85 * gap);
}

void main() {
  float blur = fwidth(point.x) / 0.14;
  int finish = int(coat.a + 0.5);
  vec3 toPoint = point - vec3(eye.x, mirrored ? 2.0 * WATER_Y - eye.y : eye.y, eye.z);
  vec3 ray = normalize(toPoint), normal = normalize(facing), color = coat.rgb;
  normal = faceforward(normal, ray, normal);
  float squarely = -dot(ray, normal);
  if (finish == LAMP) {
    pixel = encode(tint * (color + 0.6 * (1.0 - color) * pow(1.0 - squarely, 4.0)));
    return;
  }
  if (finish == BEAM || finish == HALO) {
    float density = finish == HALO ? pow(squarely, 4.0) : pow(max(1.0 - length(local) / 46.0, 0.0), 2.0);
    pixel = encode(color) * 0.25 * squarely * squarely * density;
    return;
  }

  vec3 light;
  if (finish == GLOW) {
    light = color * tint * (1.3 + 3.5 * squarely * squarely);
  } else {
    if (finish == PLANKS) color *= planks(blur);
    // The sky lights from above, the deck from below, and the bulbs from over the wearer.
    vec3 toBulbs = vec3(0.0, 2.6, 0.6) - point;
    float bulbs = max(0.2 + 0.8 * dot(normal, normalize(toBulbs)), 0.0) * 2.2 / (1.5 + dot(toBulbs, toBulbs));
    vec3 ambient = mix(vec3(0.13, 0.09, 0.08), vec3(0.15, 0.19, 0.36), 0.5 + 0.5 * normal.y)
      + vec3(1.0, 0.72, 0.45) * bulbs;
    // The deck hides some sky from what stands on it.
    ambient *= 1.0 - 0.5 * (1.0 - abs(normal.y)) * exp(-9.0 * abs(point.y));
    vec3 sun = SUNLIGHT * sunlit(normal), bounced = reflect(ray, normal);
    light = color * (ambient + sun * max(dot(normal, SUN), 0.0) * (finish == PLANKS ? 1.7 : 1.0));
    vec3 glint = sun * pow(max(dot(bounced, SUN), 0.0), 40.0);
    vec3 sheen = air(bounced) * (0.3 + 0.7 * smoothstep(-0.3, 0.05, bounced.y)) + glint;
    if (finish == METAL) light = 0.6 * light + color * sheen;
    float fresnel = 0.015 + 0.25 * pow(1.0 - squarely, 5.0);
    if (finish == GLOSS || finish == PLANKS) light += sheen * fresnel * (finish == PLANKS ? 3.0 * color.r : 1.0);
  }
  vec3 haze = mix(air(normalize(vec3(ray.x, 0.12, ray.z))), vec3(0.16, 0.17, 0.34), 0.45);
  light = mix(haze, light, exp(-length(toPoint) / 750.0));
  if (mirrored) light = water(light, ray.y) * (0.85 + 0.3 * noise(vec2(40.0 * ray.x, 260.0 * ray.y + seconds)));
  pixel = display(light);
}`;

/** The notice's sign: a rectangle of two triangles, twice as wide as high. */
export const SIGN = `
uniform mat4 clipFromSign;
out vec2 place;
void main() {
  place = vec2(gl_VertexID & 1, gl_VertexID >> 1);
  gl_Position = clipFromSign * vec4(place.x - 0.5, 0.25 - 0.5 * place.y, 0.0, 1.0);
}`;

export const LETTERING = `
uniform sampler2D words;
uniform float opacity;
in vec2 place;
out vec4 pixel;
void main() { pixel = opacity * texture(words, place); }`;

/**
 * Undoes a lens's distortion. The point of the panel that is d from the lens's
 * centre shows the picture's point at d (1 + k1 r² + k2 r⁴), with r = |d| / lensToPanel.
 */
export const LENS = `
uniform sampler2D picture;
uniform vec2 sizeMM, centreMM, k; // of this eye's part of the panel, from its lower left corner
uniform float lensToPanelMM;
uniform bool grid;
in vec2 place;
out vec4 pixel;
void main() {
  vec2 d = place * sizeMM - centreMM;
  float r2 = dot(d, d) / (lensToPanelMM * lensToPanelMM);
  d *= 1.0 + k.x * r2 + k.y * r2 * r2;
  vec2 source = (centreMM + d) / sizeMM, toLine = abs(fract(d / 5.0 + 0.5) - 0.5) / fwidth(d / 5.0);
  vec3 color = mix(texture(picture, source).rgb, vec3(1.0), grid ? max(1.0 - min(toLine.x, toLine.y), 0.0) : 0.0);
  pixel = vec4(source == clamp(source, 0.0, 1.0) ? color : vec3(0.0), 1.0);
}`;
