/** In seconds. */
export const MINUTE = 60;
export const HOUR = 3600;
export const DAY = 86_400;

/** Epoch seconds on a clock that never jumps. Every age and deadline is measured on it. */
export function now(): number {
  return (performance.timeOrigin + performance.now()) / 1000;
}

/** A steady time as the system clock would name it, for whatever leaves the process. */
export function toWall(steady: number): number {
  return steady + jumped();
}

export function fromWall(wall: number): number {
  return wall - jumped();
}

// Whole seconds, so that a timestamp does not wobble from one scrape to the next.
function jumped(): number {
  return Math.round(Date.now() / 1000 - now());
}
