import { readConfig } from '../app/config.js';
import { deliveryWarnings } from '../notify/settings.js';
import { counted } from '../text/format.js';
import { parseListenAddress } from '../web/listen-address.js';
import { checkWebConfig } from '../web/web-config.js';
import type { Flags } from './flags.js';

/** It needs no AFS on the machine, so it can run wherever the files are kept. */
export function configCheck(flags: Flags): number {
  const { 'config.file': file, 'web.config.file': webFile } = flags;
  const { cells, alerting } = readConfig(file);
  flags['web.listenAddress'].forEach(parseListenAddress);
  if (webFile !== undefined) checkWebConfig(webFile);
  const lines = [
    `${file ?? 'The default configuration'}: ok, ${counted(cells.length, 'cell')}, ${counted(alerting.receivers.length, 'receiver')}`,
    ...cells.flatMap(({ policy }) =>
      policy ? `${policy.file}: ok, ${counted(policy.classes.length, 'class', 'classes')}` : [],
    ),
    ...(webFile === undefined ? [] : [`${webFile}: ok`]),
  ];
  for (const warning of deliveryWarnings(alerting)) process.stderr.write(`afs-exporter: warning: ${warning}\n`);
  process.stdout.write(`${lines.join('\n')}\n`);
  return 0;
}
