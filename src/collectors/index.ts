import type { Collector } from './collector.js';
import { access } from './access.js';
import { availability } from './availability.js';
import { bos } from './bos.js';
import { canary } from './canary.js';
import { criticalVolumes } from './critical-volumes.js';
import { discovery } from './discovery.js';
import { volinfo, volscan } from './disk-scans.js';
import { extended } from './extended.js';
import { listvol } from './listvol.js';
import { logs } from './logs.js';
import { partinfo } from './partinfo.js';
import { peers } from './peers.js';
import { probe } from './probe.js';
import { rxdebug } from './rxdebug.js';
import { status } from './status.js';
import { udebug } from './udebug.js';
import { vldb } from './vldb.js';
import { xstat } from './xstat.js';

/** In the order in which they first run. */
const ALL = [
  discovery,
  vldb,
  probe,
  rxdebug,
  partinfo,
  status,
  udebug,
  listvol,
  bos,
  xstat,
  criticalVolumes,
  availability,
  canary,
  access,
  peers,
  logs,
  extended,
  volscan,
  volinfo,
] as const;

export type DeclaredCollector = (typeof ALL)[number];

export const COLLECTORS: readonly Collector[] = ALL;
