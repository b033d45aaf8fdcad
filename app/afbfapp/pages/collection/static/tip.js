/** A ring on one item of a picture, or on null, with a tooltip in Python's words. */
class Spotlight {
  item = null;
  ring = html("div", { class: "afbf-ring", hidden: "" });
  tip = html("div", { class: "afbf-tip", hidden: "", "aria-live": "polite" });

  constructor(locate, describe) {
    Object.assign(this, { locate, describe });
  }

  async moveTo(item) {
    if (`${item}` === `${this.item}`) return;
    const { ring, tip } = this;
    [this.item, ring.hidden, tip.hidden] = [item, item === null, true];
    if (item === null) return;
    const [left, top] = this.locate(item);
    Object.assign(ring.style, { left: `${left}px`, top: `${top}px` });
    // A pointer that sweeps over the picture must not send a question for every item.
    await new Promise((resolve) => setTimeout(resolve, 60));
    const answer = item === this.item && (await this.describe(item));
    if (item !== this.item || !answer) return;
    Object.assign(tip, { textContent: answer.text, hidden: false });
    const room = tip.parentNode.clientWidth - tip.offsetWidth;
    const above = top - tip.offsetHeight - 12;
    tip.style.left = `${Math.max(Math.min(left - tip.offsetWidth / 2, room), 0)}px`;
    tip.style.top = `${above < 0 ? top + 14 : above}px`;
  }
}
