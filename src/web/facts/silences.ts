import { ALERTS } from '../../alerts/catalogue/index.js';
import { matches, type Silence } from '../../alerts/silence.js';
import { now, toWall } from '../../clock.js';
import type { Sliced } from '../../sliced.js';
import type { Source } from '../source.js';
import { inBatches, serversOf } from './selection.js';
import { wallTime } from './time.js';

export interface SilenceFacts extends Omit<Silence, 'startsAt' | 'endsAt'> {
  state: 'active' | 'expired';
  startsAt: string;
  endsAt: string;
  /** How many firing alerts it mutes now. */
  mutes?: number;
}

export interface SilenceList {
  writable: boolean;
  silences: SilenceFacts[];
  /** What a new one can name. */
  names: { alerts: string[]; servers: string[] };
}

export function factsOf(silence: Silence): SilenceFacts {
  const state = silence.endsAt > toWall(now()) ? 'active' : 'expired';
  return { ...silence, state, startsAt: wallTime(silence.startsAt), endsAt: wallTime(silence.endsAt) };
}

/** The last to end first, and so the active before the expired. */
export function silenceFacts({ silences }: Source): SilenceFacts[] {
  return silences.all.toSorted((a, b) => b.endsAt - a.endsAt).map(factsOf);
}

export function* silenceList(source: Source): Sliced<SilenceList> {
  const [silences, reports] = [silenceFacts(source), source.reports()];
  const muted = source.firing().filter(({ mutedBy }) => mutedBy === 'silence');
  for (const silence of silences.filter(({ state }) => state === 'active')) {
    let mutes = 0;
    yield* inBatches(muted, (batch) => (mutes += batch.filter((alert) => matches(silence, alert, reports)).length));
    silence.mutes = mutes;
  }
  const names = {
    alerts: ALERTS.map(({ name }) => name).sort(),
    servers: serversOf(reports).map(({ server }) => server.name),
  };
  return { writable: source.adminApi, silences, names };
}
