import { randomBytes } from 'node:crypto';
import pLimit from 'p-limit';
import type { Logger } from 'pino';
import * as z from 'zod';
import type { SilenceRequest } from '../alerts/silence-request.js';
import { describeMatchers, type Silence, silenceSchema } from '../alerts/silence.js';
import { DAY, now, toWall } from '../clock.js';
import type { Place } from '../state/state-file.js';
import { openStore, type Store } from '../state/store.js';
import { InputError } from '../text/input-error.js';

const MOST_ACTIVE = 100;
const EXPIRED_KEPT = { count: 100, seconds: 7 * DAY };
const MOST_WAITING = 32;

export const SILENCES_FILE = { format: 1, schema: z.array(silenceSchema) };

/** The change was not made, through no fault of the request. */
export class NotSaved extends Error {}

/** The silences, active and lately expired. A change counts only once it is on disk. */
export class Silences {
  all: readonly Silence[];
  readonly store: Store<readonly Silence[]>;
  readonly #inTurn = pLimit(1);

  constructor(
    file: Place,
    private readonly log: Logger,
    private readonly onChange: () => void,
  ) {
    this.store = openStore<readonly Silence[]>({ ...file, ...SILENCES_FILE, log });
    this.all = this.store.saved ?? [];
  }

  async add({ seconds, ...request }: SilenceRequest): Promise<Silence> {
    const startsAt = toWall(now());
    const silence = { id: randomBytes(6).toString('hex'), ...request, startsAt, endsAt: startsAt + seconds };
    await this.#change((wall) => {
      if (this.all.filter(({ endsAt }) => endsAt > wall).length < MOST_ACTIVE) return [...this.all, silence];
      throw new InputError(`${MOST_ACTIVE} silences are active, which is the limit; expire one, or use a wider one`);
    });
    this.log.info({ id: silence.id, seconds, comment: silence.comment }, `silenced ${describeMatchers(silence)}`);
    return silence;
  }

  /** Undefined if there is no such silence. */
  async expire(id: string): Promise<Silence | undefined> {
    if (!this.all.some((one) => one.id === id)) return undefined;
    await this.#change((wall) =>
      this.all.map((one) => (one.id === id ? { ...one, endsAt: Math.min(one.endsAt, wall) } : one)),
    );
    this.log.info({ id }, 'expired a silence');
    return this.all.find((one) => one.id === id);
  }

  /** Repeats a failed save. It queues behind the changes, so that it cannot overwrite one that is being made. */
  mend(): void {
    if (this.#inTurn.activeCount === 0) void this.#inTurn(() => this.store.mend(() => this.all));
  }

  #change(next: (wall: number) => Silence[]): Promise<void> {
    if (this.#inTurn.pendingCount >= MOST_WAITING)
      throw new NotSaved('too many changes are waiting for the disk; try again');
    return this.#inTurn(async () => {
      const wall = toWall(now());
      const changed = next(wall);
      const recent = changed.filter(({ endsAt }) => endsAt <= wall && endsAt > wall - EXPIRED_KEPT.seconds);
      const kept = new Set(recent.sort((a, b) => b.endsAt - a.endsAt).slice(0, EXPIRED_KEPT.count));
      const all = changed.filter((one) => one.endsAt > wall || kept.has(one));
      if (!(await this.store.save(() => all)))
        throw new NotSaved('nothing was changed, because state_dir cannot be written; the log says why');
      this.all = all;
      this.onChange();
    });
  }
}
