import type { Site, VldbEntry } from '../afs/parsers/listvldb.js';

/** A volume without which clients reach little or nothing of the cell. */
export interface CriticalVolume {
  name: string;
  /** When the VLDB was last asked for it. It has no entry if the VLDB had lost it by then. */
  readAt?: number;
  entry?: VldbEntry;
  sites: ProbedSite[];
}

export interface ProbedSite extends Site {
  id: number;
  /** Clients read a replicated volume from its replicas only, and never fall back on the read/write site. */
  isReadByClients: boolean;
  /** Absent where the exporter cannot probe. `cause` tells whose alert a failure is. */
  result?: { error?: string; cause?: 'server' | 'volume' };
}

/** Whether clients have a site that serves it. Undefined while one of their sites is unknown and no other serves. */
export function isAvailable({ readAt, sites }: CriticalVolume): boolean | undefined {
  const results = sites.filter(({ isReadByClients }) => isReadByClients).map(({ result }) => result);
  if (results.some((result) => result && result.error === undefined)) return true;
  return readAt === undefined || results.includes(undefined) ? undefined : false;
}
