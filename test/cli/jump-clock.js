// Preloaded into the exporter: its system clock starts CLOCK_SHIFT seconds off, and each SIGUSR2 moves it by the next of
// the seconds in CLOCK_JUMPS.
import process from 'node:process';

const jumps = (process.env.CLOCK_JUMPS ?? '').split(',').map(Number);
const trueNow = Date.now;
let offset = Math.round(Number(process.env.CLOCK_SHIFT ?? 0) * 1000);

Date.now = () => trueNow() + offset;
globalThis.Date = new Proxy(Date, {
  construct: (target, args) => Reflect.construct(target, args.length > 0 ? args : [Date.now()]),
});
process.on('SIGUSR2', () => (offset += jumps.shift() * 1000));
