// The little of WebGL 2 that the renderer needs.

/** @import {Mesh} from "./mesh.js" */

/** @typedef {Record<string, number | boolean | number[]>} Uniforms */

/** WebGL's constants. A browser without it must still load this module, to say so. */
export const GL = globalThis.WebGL2RenderingContext;

export class Program {
  #gl;
  #program;
  /** @type {Map<string, {type: number, location: WebGLUniformLocation | null}>} */
  #uniforms = new Map();

  /**
   * @param {WebGL2RenderingContext} gl
   * @param {string} vertexSource
   * @param {string} fragmentSource
   */
  constructor(gl, vertexSource, fragmentSource) {
    const program = gl.createProgram();
    const shaders = [GL.VERTEX_SHADER, GL.FRAGMENT_SHADER].map((kind, i) => {
      const shader = /** @type {WebGLShader} */ (gl.createShader(kind));
      const preamble = "#version 300 es\nprecision highp float;\nprecision highp int;\n";
      gl.shaderSource(shader, preamble + [vertexSource, fragmentSource][i]);
      gl.compileShader(shader);
      gl.attachShader(program, shader);
      return shader;
    });
    gl.linkProgram(program);
    if (!gl.getProgramParameter(program, GL.LINK_STATUS)) {
      const logs = [...shaders.map((shader) => gl.getShaderInfoLog(shader)), gl.getProgramInfoLog(program)];
      throw new Error(logs.join("\n"));
    }
    for (let i = 0; i < gl.getProgramParameter(program, GL.ACTIVE_UNIFORMS); i++) {
      const { name, type } = /** @type {WebGLActiveInfo} */ (gl.getActiveUniform(program, i));
      this.#uniforms.set(name, { type, location: gl.getUniformLocation(program, name) });
    }
    this.#gl = gl;
    this.#program = program;
  }

  /**
   * Makes this the program that draws, and sets those of the uniforms that it has.
   * @param {Uniforms} uniforms
   */
  use(uniforms) {
    const gl = this.#gl;
    gl.useProgram(this.#program);
    for (const [name, value] of Object.entries(uniforms)) {
      const { type, location = null } = this.#uniforms.get(name) ?? {};
      if (!Array.isArray(value)) gl.uniform1f(location, Number(value));
      else if (type === GL.FLOAT_MAT4) gl.uniformMatrix4fv(location, false, value);
      else if (type === GL.FLOAT_VEC3) gl.uniform3fv(location, value);
      else gl.uniform2fv(location, value);
    }
  }
}

/** The meshes that are on the graphics card. */
export class Buffers {
  #gl;
  /** @type {Map<Mesh, {array: WebGLVertexArrayObject, buffer: WebGLBuffer, drawn: boolean}>} */
  #loaded = new Map();

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
  }

  /** @param {Mesh} mesh */
  draw(mesh) {
    const loaded = this.#loaded.get(mesh) ?? this.#load(mesh);
    loaded.drawn = true;
    this.#gl.bindVertexArray(loaded.array);
    this.#gl.drawArrays(GL.TRIANGLES, 0, mesh.vertices.length / 10);
    this.#gl.bindVertexArray(null);
  }

  /** Frees the meshes that have not been drawn since the last call. */
  sweep() {
    for (const [mesh, loaded] of this.#loaded) {
      if (!loaded.drawn) {
        this.#gl.deleteVertexArray(loaded.array);
        this.#gl.deleteBuffer(loaded.buffer);
        this.#loaded.delete(mesh);
      }
      loaded.drawn = false;
    }
  }

  /** @param {Mesh} mesh */
  #load(mesh) {
    const gl = this.#gl;
    const loaded = { array: gl.createVertexArray(), buffer: gl.createBuffer(), drawn: false };
    gl.bindVertexArray(loaded.array);
    gl.bindBuffer(GL.ARRAY_BUFFER, loaded.buffer);
    gl.bufferData(GL.ARRAY_BUFFER, new Float32Array(mesh.vertices), GL.STATIC_DRAW);
    [3, 3, 4].forEach((size, i) => {
      gl.enableVertexAttribArray(i);
      gl.vertexAttribPointer(i, size, GL.FLOAT, false, 40, 12 * i);
    });
    this.#loaded.set(mesh, loaded);
    return loaded;
  }
}

/** @type {(gl: WebGL2RenderingContext) => WebGLTexture} a new texture, bound, that is smooth and does not repeat */
export function newTexture(gl) {
  const texture = gl.createTexture();
  gl.bindTexture(GL.TEXTURE_2D, texture);
  gl.texParameteri(GL.TEXTURE_2D, GL.TEXTURE_MIN_FILTER, GL.LINEAR);
  for (const axis of [GL.TEXTURE_WRAP_S, GL.TEXTURE_WRAP_T]) gl.texParameteri(GL.TEXTURE_2D, axis, GL.CLAMP_TO_EDGE);
  return texture;
}

/** @type {(gl: WebGL2RenderingContext) => WebGLFramebuffer} a new framebuffer, bound */
function newFramebuffer(gl) {
  const framebuffer = gl.createFramebuffer();
  gl.bindFramebuffer(GL.FRAMEBUFFER, framebuffer);
  return framebuffer;
}

/** Depths to draw, and then to compare with as a texture. */
export class DepthMap {
  #gl;
  #framebuffer;
  #size = [0, 0];

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#framebuffer = newFramebuffer(gl);
    this.texture = newTexture(gl);
    gl.texParameteri(GL.TEXTURE_2D, GL.TEXTURE_COMPARE_MODE, GL.COMPARE_REF_TO_TEXTURE);
    gl.framebufferTexture2D(GL.FRAMEBUFFER, GL.DEPTH_ATTACHMENT, GL.TEXTURE_2D, this.texture, 0);
  }

  /** @type {(width: number, height: number) => void} */
  begin(width, height) {
    const gl = this.#gl;
    if (width !== this.#size[0] || height !== this.#size[1]) {
      this.#size = [width, height];
      gl.bindTexture(GL.TEXTURE_2D, this.texture);
      const [format, type] = [GL.DEPTH_COMPONENT, GL.UNSIGNED_SHORT];
      gl.texImage2D(GL.TEXTURE_2D, 0, GL.DEPTH_COMPONENT16, width, height, 0, format, type, null);
    }
    gl.bindFramebuffer(GL.FRAMEBUFFER, this.#framebuffer);
    gl.viewport(0, 0, width, height);
    gl.clear(GL.DEPTH_BUFFER_BIT);
  }
}

/** A picture to draw with antialiasing, and then to use as a texture. */
export class Picture {
  #gl;
  #texture;
  #plain;
  #sampled;
  #layers;
  #size = [0, 0];

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#texture = newTexture(gl);
    this.#plain = newFramebuffer(gl);
    this.#sampled = newFramebuffer(gl);
    this.#layers = [[GL.COLOR_ATTACHMENT0, GL.RGBA8], [GL.DEPTH_ATTACHMENT, GL.DEPTH_COMPONENT24]]
      .map(([attachment, format]) => ({ attachment, format, buffer: gl.createRenderbuffer() }));
  }

  /** @type {(width: number, height: number) => void} */
  begin(width, height) {
    const gl = this.#gl;
    if (width !== this.#size[0] || height !== this.#size[1]) this.#resize(width, height);
    gl.bindFramebuffer(GL.FRAMEBUFFER, this.#sampled);
    gl.viewport(0, 0, width, height);
    gl.clear(GL.COLOR_BUFFER_BIT | GL.DEPTH_BUFFER_BIT);
  }

  /** Binds what was drawn as the texture, and sends further drawing to the canvas. */
  end() {
    const [gl, [width, height]] = [this.#gl, this.#size];
    gl.bindFramebuffer(GL.DRAW_FRAMEBUFFER, this.#plain);
    gl.blitFramebuffer(0, 0, width, height, 0, 0, width, height, GL.COLOR_BUFFER_BIT, GL.NEAREST);
    gl.bindFramebuffer(GL.FRAMEBUFFER, null);
    gl.bindTexture(GL.TEXTURE_2D, this.#texture);
  }

  /** @type {(width: number, height: number) => void} */
  #resize(width, height) {
    const gl = this.#gl;
    this.#size = [width, height];
    gl.bindTexture(GL.TEXTURE_2D, this.#texture);
    gl.texImage2D(GL.TEXTURE_2D, 0, GL.RGBA8, width, height, 0, GL.RGBA, GL.UNSIGNED_BYTE, null);
    gl.bindFramebuffer(GL.FRAMEBUFFER, this.#plain);
    gl.framebufferTexture2D(GL.FRAMEBUFFER, GL.COLOR_ATTACHMENT0, GL.TEXTURE_2D, this.#texture, 0);
    gl.bindFramebuffer(GL.FRAMEBUFFER, this.#sampled);
    for (const { attachment, format, buffer } of this.#layers) {
      gl.bindRenderbuffer(GL.RENDERBUFFER, buffer);
      gl.renderbufferStorageMultisample(GL.RENDERBUFFER, 4, format, width, height); // WebGL 2 always has four.
      gl.framebufferRenderbuffer(GL.FRAMEBUFFER, attachment, GL.RENDERBUFFER, buffer);
    }
  }
}
