import { ruleFile } from '../alerts/rule-file.js';
import { readConfig } from '../app/config.js';
import type { Flags } from './flags.js';

export function rules(flags: Flags): number {
  process.stdout.write(ruleFile(readConfig(flags['config.file'], { notifies: false }).alerting));
  return 0;
}
