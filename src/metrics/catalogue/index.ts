import type { Metric } from '../metric.js';
import { AUDIT_METRICS } from './audit.js';
import { CANARY_METRICS } from './canaries.js';
import { COLLECTOR_METRICS } from './collectors.js';
import { CONTENT_METRICS } from './contents.js';
import { FILE_SERVER_METRICS } from './fileserver.js';
import { PARTITION_METRICS } from './partitions.js';
import { PROBE_METRICS } from './probes.js';
import { SERVER_METRICS } from './servers.js';
import { VOLUME_METRICS } from './volumes.js';
import { PAST_METRICS } from './past.js';
import { PLACE_METRICS } from './places.js';
import { ACTIVITY_METRICS } from './activity.js';
import { DRAINING_METRICS } from './draining.js';

/** Every metric about a cell, by topic. Those about the exporter itself are in ../exporter.ts. */
export const TOPICS: Record<string, Metric[]> = {
  Collectors: COLLECTOR_METRICS,
  Places: PLACE_METRICS,
  'What users get': PROBE_METRICS,
  'Canary volumes': CANARY_METRICS,
  Servers: SERVER_METRICS,
  'What a file server measures': FILE_SERVER_METRICS,
  Partitions: PARTITION_METRICS,
  Volumes: VOLUME_METRICS,
  'Groups and changes': PAST_METRICS,
  'Policy, VLDB and backups': AUDIT_METRICS,
  Draining: DRAINING_METRICS,
  'Activity, events and access': ACTIVITY_METRICS,
  'Opt-in collectors': CONTENT_METRICS,
};

export const METRICS: readonly Metric[] = Object.values(TOPICS).flat();
