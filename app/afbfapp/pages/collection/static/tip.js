/** Put a tooltip beside a place in its parent, on whichever side has room. */
function placeTip(tip, left, top) {
  const room = tip.parentNode.clientWidth - tip.offsetWidth;
  const above = top - tip.offsetHeight - 12;
  tip.style.left = `${Math.max(Math.min(left - tip.offsetWidth / 2, room), 0)}px`;
  tip.style.top = `${above < 0 ? top + 14 : above}px`;
}
