import { ctime } from './ctime.js';
import type { Entry, Partition, Server, Transaction } from './model.js';

export function printListaddrs(servers: Server[]) {
  return servers
    .filter(({ uuid }) => uuid)
    .map(({ uuid, address, otherAddresses }) => `UUID: ${uuid}\n${[address, ...otherAddresses].join('\n')}\n\n`)
    .join('');
}

export function printPartinfo({ partitions }: Server) {
  return partitions
    .map(({ name, free, size }) => `Free space on partition ${name}: ${free} K blocks out of total ${size}\n`)
    .join('');
}

export function printStatus({ address, transactions }: Server, old: boolean) {
  if (transactions.length === 0) return `No active transactions on ${address}\n`;
  return `Total transactions: ${transactions.length}\n${transactions.map((t) => transaction(t, old)).join('')}`;
}

function transaction(t: Transaction, old: boolean) {
  const rule = '--------------------------------------\n';
  const active = ctime(t.lastActive);
  const times = old ? active : `${ctime(t.created)}\nlastActiveTime: ${active}`;
  const packets = old
    ? `packetRead: ${t.packets?.read}  lastReceiveTime: ${t.lastActive}  packetSend: ${t.packets?.sent}  lastSendTime: ${t.lastActive}\n`
    : `packetRead: ${t.packets?.read}  lastReceiveTime: ${active}\npacketSend: ${t.packets?.sent}  lastSendTime: ${active}\n`;
  return (
    `${rule}transaction: ${t.id}  created: ${times}\n${t.attachFlag ? `attachFlags:  ${t.attachFlag} \n` : ''}` +
    `volume: ${t.volumeId}  partition: ${t.partition}  procedure: ${t.procedure}\n${t.packets ? packets : ''}${rule}\n`
  );
}

export function* printListvldb(entries: Entry[], old: boolean) {
  yield 'VLDB entries for all servers \n';
  for (const entry of entries.toSorted((a, b) => (a.name < b.name ? -1 : 1))) yield vldbEntry(entry, old);
  yield `\nTotal entries: ${entries.length}\n`;
}

function vldbEntry({ name, rwId, roId, backupId, sites, lock }: Entry, old: boolean) {
  const id = (label: string, value?: number) => (value ? `    ${label}: ${String(value).padEnd(10)}` : '');
  const siteLines = sites.map(
    ({ server, partition, kind, release }) =>
      `       server ${server} partition ${partition} ${kind.toUpperCase()} Site ${release ? ` -- ${release}` : ''}\n`,
  );
  return (
    `\n${name} \n${id('RWrite', rwId)}${id('ROnly', roId)}${id('Backup', backupId)}\n` +
    `    number of sites -> ${sites.length}\n${siteLines.join('')}` +
    (lock ? '    Volume is currently LOCKED  \n' : '') +
    (lock && !old ? `    Volume is locked for a ${lock} operation\n` : '')
  );
}

export function printListvolHelp(missingFlags: string[]) {
  const flags = [
    ...['-partition <partition name>', '-fast', '-long', '-quiet', '-extended', '-format', '-cell | -c <cell name>'],
    ...['-noauth', '-localauth', '-verbose', '-encrypt', '-noresolve', '-config <config location>', '-help'],
  ].filter((flag) => !missingFlags.includes(flag.split(' ')[0]));
  return `Usage: vos listvol -server <machine name> ${flags.map((flag) => `[${flag}]`).join(' ')}\n`;
}

export function printIds(address: string, { name, volumes }: Partition) {
  const ids = volumes.map(({ id }) => `${id} \n`).join('');
  return `Total number of volumes on server ${address} partition ${name}: ${volumes.length} \n${ids}\n`;
}
