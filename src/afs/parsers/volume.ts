import type { Parser } from '../command.js';

export type VolumeKind = 'rw' | 'ro' | 'bk';

/** A volume that its server has attached. A time is 0 for Never. */
export interface Volume {
  id: number;
  name: string;
  kind: VolumeKind;
  parentId: number;
  online: boolean;
  needsSalvage: boolean;
  usedBytes: number;
  /** 0 is unlimited. */
  quotaBytes: number;
  files: number | undefined;
  accessesToday: number | undefined;
  created: number;
  copied: number;
  updated: number;
  /** By any client of the file server, a probe included. */
  accessed: number;
  backedUp: number;
}

export interface PartitionListing {
  partition: string;
  volumes: Volume[];
  busy: number[];
  unattachable: number[];
}

/** A volume to fill in. What must be read is -1 until it is: NaN would make V8 box every figure. */
export function blankVolume(): Volume {
  return {
    id: -1,
    name: '',
    kind: 'rw',
    parentId: -1,
    online: false,
    needsSalvage: false,
    usedBytes: -1,
    quotaBytes: -1,
    files: undefined,
    accessesToday: undefined,
    created: 0,
    copied: 0,
    updated: 0,
    accessed: 0,
    backedUp: 0,
  };
}

/** Sets the kind from vos's word for it, and says whether every figure was there and was a number. */
export function finishVolume(volume: Volume, type: string | undefined): boolean {
  if (type === 'RO') volume.kind = 'ro';
  else if (type === 'BK') volume.kind = 'bk';
  // vos prints "?" for a type that it does not know, which must not cost the whole partition.
  else if (type !== 'RW' && volume.id !== volume.parentId) volume.kind = volume.name.endsWith('.backup') ? 'bk' : 'ro';
  const {
    id,
    parentId,
    usedBytes,
    quotaBytes,
    files = 0,
    accessesToday = 0,
    created,
    copied,
    updated,
    backedUp,
  } = volume;
  if (id < 0 || parentId < 0 || usedBytes < 0 || quotaBytes < 0) return false;
  return !Number.isNaN(
    id + parentId + usedBytes + quotaBytes + files + accessesToday + created + copied + updated + backedUp,
  );
}

/** One of the forms in which vos prints volumes. It adds what it reads to a listing. */
export interface Grammar {
  line(line: string): void;
  skim?: Parser<unknown>['skim'];
  problem(): string | undefined;
}
