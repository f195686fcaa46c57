// The frames that the server has sent lately, so that going back to one needs no request.

const KEPT = 200; // of some tens of kB each
const stills = new Map(); // by request, the last used last

const keyOf = ({ model, view, pinned }) => JSON.stringify([model, view, pinned]);

export function keepStill(request, reel) {
  const key = keyOf(request);
  stills.delete(key);
  // A spread would leave out the bytes that it came in, which the offline page needs.
  stills.set(key, Object.defineProperties({}, Object.getOwnPropertyDescriptors(reel)));
  if (stills.size > KEPT) stills.delete(stills.keys().next().value);
}

/** A copy of the reel that answers `request`, if there is one. */
export function keptStill(request) {
  const reel = stills.get(keyOf(request));
  if (reel) keepStill(request, reel);
  return reel;
}
