import type { Piece } from '../piece.js';
import { CLIENTS } from './clients.js';
import { FILES } from './files.js';
import { LIMITS } from './limits.js';
import { LINKS } from './links.js';
import { PROCESSES } from './processes.js';
import { SYSTEM_CALLS } from './system-calls.js';
import { VOLUMES } from './volumes.js';
import { WORK } from './work.js';

export const POOL: Piece[] = [PROCESSES, SYSTEM_CALLS, LIMITS, FILES, LINKS, VOLUMES, CLIENTS, WORK].flat();
