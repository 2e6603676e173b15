import type { Cell, Server } from '../../cell/cell.js';
import { type Crash, crashesOn, wordsFor } from '../../cell/crashes.js';
import { HOUR, now, toWall } from '../../clock.js';
import { formatDuration } from '../../text/format.js';

/** A crash this recent may explain another alert of its server. */
const LATELY = HOUR / 4;

/** With a process, its crashes of any age. Without, the recent ones of the whole server. */
export function onRecentCrashes(cell: Cell, server: Server, process?: string): string[] {
  return crashesOn(cell, server)
    .filter((crash) => (process === undefined ? now() - crash.noticedAt < LATELY : crash.process === process))
    .slice(process === undefined ? -3 : -1)
    .flatMap((crash) => onCrash(server, crash));
}

function onCrash(server: Server, crash: Crash): string[] {
  const { process, at, by, noticedAt, signal, code } = crash;
  const { program, cause } = wordsFor(crash);
  const noticed = `The exporter noticed it ${formatDuration(now() - noticedAt)} ago.`;
  if (signal === undefined && code === undefined) {
    return [
      `One program of ${process} was started again before ${utc(toWall(noticedAt))}, with no order from bos and no error exit. That is how SIGKILL looks, as from a kernel that is out of memory. ${noticed}`,
    ];
  }
  const hasCore = server.instances?.value.find(({ name }) => name === process)?.coreFile;
  const core = `core${by === undefined ? '' : `${by}.`}${process}`;
  return [
    `${program === process ? process : `The ${program} of ${process}`} ended with ${cause}${at === undefined ? '' : ` at ${utc(at)}`}. ${noticed}`,
    ...(signal === undefined || hasCore === undefined
      ? []
      : [
          hasCore
            ? `bos reports a core file. It keeps this program's as ${core}, beside the logs unless bosserver has -cores.`
            : "bos reports no core file. The system may have put one elsewhere: see the machine's kernel.core_pattern.",
        ]),
  ];
}

function utc(seconds: number): string {
  return `${new Date(seconds * 1000).toISOString().slice(0, 19).replace('T', ' ')} UTC`;
}
