// Loaded into the exporter. It notes the most CPU that the main thread used in one turn of the event loop, which is what
// a stall would be on a machine with a core to spare.
import { readFileSync, writeFileSync } from 'node:fs';
import process from 'node:process';
import { setInterval } from 'node:timers';

const cpuMs = () => parseInt(readFileSync('/proc/thread-self/schedstat', 'utf8')) / 1e6;
const file = process.env.OWN_STALL_FILE;
delete process.env.NODE_OPTIONS;
let last;
setInterval(() => {
  const now = cpuMs();
  if (now - last > 30) writeFileSync(file, `${now - last}\n`, { flag: 'a' });
  last = now;
}, 2).unref();
