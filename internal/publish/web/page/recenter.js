// The Recentre button, its key, and the dialog that asks for a token. The token
// is kept in that dialog's field alone, so it goes when the page does.

import { recenter } from "./daemon.js";
import { find, setText } from "./dom.js";

const TOAST_MS = 4000;

/** @param {() => string | undefined} chosenBoard */
export function offerRecenter(chosenBoard) {
  const dialog = find("#token-dialog", HTMLDialogElement);
  const token = find("#token", HTMLInputElement);
  let toast = 0;

  async function ask() {
    const board = chosenBoard();
    if (board === undefined) return;
    const { needsToken, message } = await recenter(board, token.value);
    if (needsToken) {
      setText("#token-title", token.value ? "That is not this daemon's token" : "This daemon needs its token");
      token.value = dialog.returnValue = "";
      dialog.showModal();
      return;
    }
    setText("#toast", message);
    clearTimeout(toast);
    toast = setTimeout(setText, TOAST_MS, "#toast", "");
  }

  find("#recenter", HTMLElement).onclick = ask;
  dialog.onclose = () => {
    if (dialog.returnValue === "ok") ask();
    else token.value = "";
  };
  document.onkeydown = (event) => {
    const plain = !(event.ctrlKey || event.metaKey || event.altKey || event.repeat);
    if (plain && event.key.toLowerCase() === "r" && !dialog.open) ask();
  };
}
