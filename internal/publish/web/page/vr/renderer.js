// Draws a frame: the sun's shadows, then for each eye the scene, the notice, and
// the whole through that eye's lens correction.

import { at, compose, invert, lookingFrom } from "../math.js";
import { Buffers, DepthMap, GL, Picture, Program, newTexture } from "./gl.js";
import { orthographic, perspective, poseMatrix, product } from "./matrix.js";
import { headsetEyes, monitorEyes } from "./optics.js";
import { SUN } from "./scene.js";
import { COVER, DEPTH_ONLY, LENS, LETTERING, SIGN, SKY, SOLID, SURFACE } from "./shaders.js";

/** @import {Pose} from "../math.js" */
/** @import {Notice} from "./notice.js" */
/** @import {Eye} from "./optics.js" */
/** @import {Item, Scene} from "./scene.js" */
/** @import {Settings} from "./settings.js" */

/** @typedef {{scene: Scene, head: Pose, seconds: number, clarity: number, notice: Notice, settings: Settings}} Frame */

/** A larger screen gets an enlarged picture, since frames that come late are worse than soft ones. */
const MAX_HEIGHT_PX = 1200;
/** What the sun sees of the deck. */
const SHADOW_FROM_SCENE = product(
  orthographic([4.2, 2.1, 8]),
  poseMatrix(invert({
    position: [0, 1.3, 0],
    orientation: lookingFrom(Math.atan2(SUN[0], SUN[2]), Math.asin(SUN[1])),
  })),
);
/** The sign hangs a little low, at about the distance where the lenses put the picture in focus. */
const HEAD_FROM_SIGN = poseMatrix(at([0, -0.15, -1.5]), [1.5, 1.5, 1]);

export class Renderer {
  #gl;
  #programs;
  #buffers;
  #shadows;
  #picture;
  #words;
  #wordsText = "";

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    this.#gl = gl;
    this.#programs = {
      shadow: new Program(gl, SOLID, DEPTH_ONLY),
      surface: new Program(gl, SOLID, SURFACE),
      sky: new Program(gl, COVER, SKY),
      sign: new Program(gl, SIGN, LETTERING),
      lens: new Program(gl, COVER, LENS),
    };
    this.#buffers = new Buffers(gl);
    this.#shadows = new DepthMap(gl);
    this.#picture = new Picture(gl);
    this.#words = newTexture(gl);
    gl.texParameteri(GL.TEXTURE_2D, GL.TEXTURE_MIN_FILTER, GL.LINEAR_MIPMAP_LINEAR);
    gl.pixelStorei(GL.UNPACK_PREMULTIPLY_ALPHA_WEBGL, true);
    gl.depthFunc(GL.LEQUAL);
  }

  /** @param {Frame} frame */
  draw(frame) {
    const gl = this.#gl;
    const { drawingBufferWidth: width, drawingBufferHeight: height } = gl;
    const eyes = frame.settings.stereo ? headsetEyes(frame.settings) : monitorEyes(width / height);
    const eyeWidth = Math.ceil(width / eyes.length);
    const detail = Math.min(1, MAX_HEIGHT_PX / height);
    this.#castShadows(frame.scene.near, Math.min(height, MAX_HEIGHT_PX));
    eyes.forEach((eye, i) => {
      this.#picture.begin(Math.ceil(detail * eyeWidth), Math.ceil(detail * height));
      this.#drawScene(frame, eye);
      this.#drawNotice(frame.notice, eye);
      this.#picture.end();
      gl.viewport(i * (width - eyeWidth), 0, eyeWidth, height);
      this.#correctLens(frame.settings, eye, i);
    });
    this.#buffers.sweep();
  }

  /** @type {(items: Item[], heightPx: number) => void} */
  #castShadows(items, heightPx) {
    this.#shadows.begin(2 * heightPx, heightPx);
    this.#gl.enable(GL.DEPTH_TEST);
    this.#programs.shadow.use({ clipFromScene: SHADOW_FROM_SCENE });
    this.#drawItems(this.#programs.shadow, items, false);
  }

  /** @type {(frame: Frame, eye: Eye) => void} */
  #drawScene({ scene, head, seconds, clarity }, eye) {
    const [gl, { surface, sky }] = [this.#gl, this.#programs];
    const sceneFromEye = compose(head, at([eye.offsetM, 0, 0]));
    const outdoors = { eye: sceneFromEye.position, seconds, clarity };
    gl.enable(GL.DEPTH_TEST);
    gl.bindTexture(GL.TEXTURE_2D, this.#shadows.texture);
    const clipFromScene = product(perspective(eye), poseMatrix(invert(sceneFromEye)));
    surface.use({ ...outdoors, clipFromScene, shadowFromScene: SHADOW_FROM_SCENE });
    this.#drawItems(surface, [...scene.near, ...scene.far], false);
    this.#drawItems(surface, scene.far, true);
    sky.use({ ...outdoors, sceneFromEye: poseMatrix(sceneFromEye), frustum: [eye.left, eye.right, eye.up] });
    gl.drawArrays(GL.TRIANGLES, 0, 3);

    gl.enable(GL.BLEND);
    gl.blendFunc(GL.ONE, GL.ONE);
    gl.depthMask(false);
    this.#drawItems(surface, scene.airy, false);
    gl.depthMask(true);
    gl.disable(GL.BLEND);
    gl.disable(GL.DEPTH_TEST);
  }

  /** @type {(program: Program, items: Item[], mirrored: boolean) => void} */
  #drawItems(program, items, mirrored) {
    for (const { mesh, pose, stretch, tint = [1, 1, 1] } of items) {
      program.use({ sceneFromMesh: poseMatrix(pose, stretch), tint, mirrored });
      this.#buffers.draw(mesh);
    }
  }

  /** @type {(notice: Notice, eye: Eye) => void} */
  #drawNotice({ canvas, text, opacity }, eye) {
    if (opacity === 0) return;
    const gl = this.#gl;
    gl.bindTexture(GL.TEXTURE_2D, this.#words);
    if (text !== this.#wordsText) {
      this.#wordsText = text;
      gl.texImage2D(GL.TEXTURE_2D, 0, GL.RGBA, GL.RGBA, GL.UNSIGNED_BYTE, canvas);
      gl.generateMipmap(GL.TEXTURE_2D);
    }
    const eyeFromSign = product(poseMatrix(at([-eye.offsetM, 0, 0])), HEAD_FROM_SIGN);
    this.#programs.sign.use({ clipFromSign: product(perspective(eye), eyeFromSign), opacity });
    gl.enable(GL.BLEND);
    gl.blendFunc(GL.ONE, GL.ONE_MINUS_SRC_ALPHA);
    gl.drawArrays(GL.TRIANGLE_STRIP, 0, 4);
    gl.disable(GL.BLEND);
  }

  /** @type {(settings: Settings, eye: Eye, half: number) => void} half is 0 for the panel's left, 1 for its right */
  #correctLens({ stereo, grid, k1, k2, lensToPanelMM, panelWidthMM, panelHeightMM }, eye, half) {
    this.#programs.lens.use({
      sizeMM: [panelWidthMM / 2, panelHeightMM],
      centreMM: [eye.lensMM + ((1 - half) * panelWidthMM) / 2, panelHeightMM / 2],
      k: stereo ? [k1, k2] : [0, 0],
      grid: stereo && grid,
      lensToPanelMM,
    });
    this.#gl.drawArrays(GL.TRIANGLES, 0, 3);
  }
}
