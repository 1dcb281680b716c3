// Small helpers for the document and its canvases. Text from the daemon only
// ever goes into textContent.

/**
 * Returns the element that must exist under root.
 * @template {Element} T
 * @param {string} selector
 * @param {new () => T} type
 * @param {ParentNode} root
 * @returns {T}
 */
export function find(selector, type, root = document) {
  const element = root.querySelector(selector);
  if (!(element instanceof type)) throw new Error(`the page has no ${selector}`);
  return element;
}

/** @type {(selector: string) => HTMLElement} */
export const fromTemplate = (selector) =>
  find("*", HTMLElement, document.importNode(find(selector, HTMLTemplateElement).content, true));

/**
 * Sets an element's text if it differs, so that screen readers repeat nothing.
 * @type {(element: Element, text: string) => void}
 */
export function write(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/** @type {(selector: string, text: string, root?: ParentNode) => void} */
export const setText = (selector, text, root = document) => write(find(selector, HTMLElement, root), text);

/**
 * Gives parent one child for each item, making and removing as few as it can.
 * @template T
 * @param {HTMLElement} parent
 * @param {T[]} items
 * @param {(index: number) => HTMLElement} make
 * @param {(child: Element, item: T, index: number) => void} update
 */
export function mirror(parent, items, make, update) {
  while (parent.children.length > items.length) parent.lastElementChild?.remove();
  items.forEach((item, i) => update(parent.children[i] ?? parent.appendChild(make(i)), item, i));
}

/**
 * Runs an action when a letter is pressed on its own, outside any dialog.
 * @type {(letter: string, action: () => void) => void}
 */
export function onKey(letter, action) {
  addEventListener("keydown", (event) => {
    const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
    if (plain && event.key.toLowerCase() === letter && !document.querySelector("dialog:modal")) action();
  });
}

/** @type {(value: number, decimals: number, unit: string) => string} */
export const quantity = (value, decimals, unit) =>
  Number.isFinite(value) ? Number(value.toFixed(decimals)).toFixed(decimals).replace("-", "−") + unit : "–";

const style = getComputedStyle(document.documentElement);

/** @type {(name: string) => string} */
const styled = (name) => style.getPropertyValue(`--${name}`).trim();

/** The stylesheet's colours, as #rrggbb. */
export const colors = {
  good: styled("good"), warn: styled("warn"), bad: styled("bad"),
  station: styled("station"), ghost: styled("ghost"), view: styled("view"),
  text: styled("text"), quiet: styled("quiet"), line: styled("line"), card: styled("card"),
};

/** @type {(color: string, opacity: number) => string} */
export const faded = (color, opacity) => color + Math.round(255 * opacity).toString(16).padStart(2, "0");

/**
 * Gives a canvas one pixel for each of the screen's that it covers.
 * @param {HTMLCanvasElement} canvas
 */
export function fitPixels(canvas) {
  const pixels = (/** @type {number} */ size) => Math.max(1, Math.round(size * devicePixelRatio));
  const [across, down] = [pixels(canvas.clientWidth), pixels(canvas.clientHeight)];
  if (canvas.width !== across || canvas.height !== down) [canvas.width, canvas.height] = [across, down];
}

/**
 * Clears a canvas and readies it for drawing in CSS pixels.
 * @param {HTMLCanvasElement} canvas
 */
export function surface(canvas) {
  const { clientWidth: width, clientHeight: height } = canvas;
  fitPixels(canvas);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
  pen.clearRect(0, 0, width, height);
  pen.font = "11px system-ui, sans-serif";
  pen.lineJoin = pen.lineCap = "round";
  return { pen, width, height };
}

/** @type {(pen: CanvasRenderingContext2D, x: number, y: number, radius: number, color: string) => void} */
export function disc(pen, x, y, radius, color) {
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  pen.fillStyle = color;
  pen.fill();
}
