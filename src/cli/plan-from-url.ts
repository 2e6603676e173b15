import * as z from 'zod';
import { areaText } from '../cell/draining.js';
import type { Plan } from '../plans/plan.js';
import type { PlanRequest } from '../plans/request.js';
import type { StopPlan } from '../plans/stop.js';
import { InputError } from '../text/input-error.js';
import { callApi } from './api-client.js';

/** A step takes about 250 characters. */
const LIMITS = { timeout: 300, largest: 400 * 2 ** 20 };

// The script is run with every right, so nothing that came over the network reaches it unquoted or as a flag.
const host = z.string().regex(/^\w[\w.-]*$/);
const partition = z.string().regex(/^\/vicep[a-z]{1,2}$/);
const position = z.looseObject({ server: host, partition });
const fill = z.object({ sizeBytes: z.number(), freeBytes: z.number() });
const moves = z.looseObject({
  cell: host,
  areas: z.array(z.object({ server: host, partition: partition.optional() })),
  madeAt: z.string(),
  readAt: z.string(),
  fullAt: z.number(),
  totals: z.object({ volumes: z.number(), replicas: z.number(), bytes: z.number(), unplaced: z.number() }),
  partitions: z.array(position.extend({ before: fill, after: fill })),
  notes: z.array(z.string()),
  unplaced: z.array(z.looseObject({ volume: z.string(), why: z.string() })),
  steps: z.array(
    z.looseObject({
      kind: z.enum(['volume', 'replica']),
      volume: z.string(),
      id: z.uint32(),
      from: position,
      to: position,
    }),
  ),
  servers: z.array(z.object({ name: host, addresses: z.array(host) })),
  databases: z.array(host),
  vosFlags: z.array(z.string()),
});
const stop = z.looseObject({
  servers: z.array(z.string()),
  isSafe: z.boolean(),
  costs: z.array(z.looseObject({ summary: z.string(), names: z.array(z.string()).optional() })),
});

export async function planFromUrl(
  url: string,
  cell: string | undefined,
  request: PlanRequest,
): Promise<Plan | StopPlan> {
  const { action, areas, accesses, maxBytes, within } = request;
  const query = new URLSearchParams({ action });
  for (const area of areas) query.append('place', areaText(area));
  const given = { cell, accesses: accesses ? 1 : undefined, max_bytes: maxBytes && Math.floor(maxBytes), within };
  for (const [key, value] of Object.entries(given)) if (value !== undefined) query.set(key, String(value));
  const { plan } = (await callApi(url, `plan?${query.toString()}`, LIMITS)) as { plan?: Plan | StopPlan };
  if (plan?.action !== action || !(action === 'stop' ? stop : moves).safeParse(plan).success)
    throw new InputError('the answer holds no sound plan; check that --url is that of an afs-exporter of this version');
  return plan;
}
