import type { Shard } from '../cell/shard.js';

/** The flags that every command takes. */
export interface Flags {
  'config.file'?: string;
  'config.check'?: boolean;
  cell?: string;
  shard: Shard;
  'web.listenAddress': string[];
  'web.config.file'?: string;
  'web.enableLifecycle'?: boolean;
  'web.enableAdminApi'?: boolean;
  'log.level': string;
  'log.format': 'json' | 'text' | 'logfmt';
}
