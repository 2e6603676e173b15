import { createHash } from 'node:crypto';
import { closeSync, mkdirSync, openSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { type Cell, PORTS, type Server } from './model.js';
import { type Grammar, printListvol } from './print-listvol.js';
import * as services from './print-services.js';
import * as vos from './print-vos.js';

type Text = string | Iterable<string>;
/** `source` is all that the text depends on: the file is printed again only when that changes. */
type Put = (path: string, source: string | object[], print?: () => Text) => void;

/** Gives a function that brings the stand-ins' files in `dir` up to date with a cell. */
export function cellWriter(dir: string, grammars: Grammar[], old: boolean) {
  let written = new Map<string, string>();
  return (cell: Cell) => {
    const wanted = new Map<string, string>();
    const put: Put = (path, source, print = () => String(source)) => {
      wanted.set(path, fingerprint(source));
      if (wanted.get(path) !== written.get(path)) replaceFile(join(dir, path), print());
    };
    const dbServers = cell.servers.filter(({ ubik }) => ubik);
    put('config/ThisCell', `${cell.name}\n`);
    put(
      'config/CellServDB',
      `>${cell.name} #simulated\n${dbServers.map((s) => `${s.address} #${s.address}\n`).join('')}`,
    );
    put('policy.ini', cell.policy);
    put('listaddrs', vos.printListaddrs(cell.servers));
    put('listvldb', cell.vldb, () => vos.printListvldb(cell.vldb, old));
    for (const server of cell.servers) {
      const putHere: Put = (name, source, print) => put(`servers/${server.address}/${name}`, source, print);
      if (server.rx.volserver) putVolserver(putHere, server, grammars, old);
      putServices(putHere, server, dbServers);
      if (server.rx.bosserver) putSettings(putHere, cell, server);
      for (const alias of server.otherAddresses) put(`aliases/${alias}`, `${server.address}\n`);
    }
    for (const path of written.keys()) if (!wanted.has(path)) rmSync(join(dir, path));
    written = wanted;
  };
}

function putVolserver(put: Put, server: Server, grammars: Grammar[], old: boolean) {
  for (const partition of server.partitions) {
    for (const grammar of grammars) {
      put(`${grammar}${partition.name}`, partition.volumes, () =>
        printListvol(grammar, server.address, partition, old),
      );
    }
  }
  for (const partition of server.partitions) {
    put(`fast${partition.name}`, partition.volumes, () => vos.printIds(server.address, partition));
  }
  put('partitions', `${server.partitions.map(({ name }) => name).join(' ')}\n`);
  put('partinfo', vos.printPartinfo(server));
  put('status', vos.printStatus(server, old));
}

function putSettings(put: Put, { name, servers }: Cell, { address }: Server) {
  const hosts = servers.filter(({ ubik }) => ubik).map((server, at) => `    Host ${at + 1} is ${server.address}\n`);
  put('bos.listhosts', `Cell name is ${name}\n${hosts.join('')}`);
  put('bos.listusers', 'SUsers are: admin \n');
  put('bos.getrestart', `Server ${address} restarts never\nServer ${address} restarts for new binaries never\n`);
  put('bos.getrestricted', 'Restricted mode is off\n');
}

function putServices(put: Put, server: Server, dbServers: Server[]) {
  put('version', `AFS version: ${server.version}\n`);
  for (const [service, rx] of Object.entries(server.rx)) {
    if (!rx) continue;
    put(`${PORTS[service]}.heading`, services.printRxHeading(rx));
    put(`${PORTS[service]}.stats`, services.printRxStats(rx));
    put(`${PORTS[service]}.connections`, services.printRxConnections(rx));
    put(`${PORTS[service]}.peers`, services.printRxPeers(rx));
    put(`${PORTS[service]}.calls`, `${rx.calls | 0} ${rx.callsPerRead}\n`);
  }
  if (server.rx.bosserver) put('bos', services.printBos(server.instances));
  if (server.rx.fileserver) put('performance', services.printPerformance(server));
  if (server.rx.fileserver) put('callbacks', services.printCallbacks(server.callbacks));
  for (const service of ['vlserver', 'ptserver'] as const) {
    if (!server.ubik || !server.rx[service]) continue;
    put(`${PORTS[service]}.udebug`, services.printUdebug(server, service, dbServers, Math.floor(Date.now() / 1000)));
  }
}

function fingerprint(source: string | object[]) {
  const hash = createHash('sha1');
  if (typeof source === 'string') hash.update(source);
  else for (let at = 0; at < source.length; at += 200) hash.update(JSON.stringify(source.slice(at, at + 200)));
  return hash.digest('base64');
}

/** A stand-in that is reading the old file goes on reading it whole. */
export function replaceFile(path: string, text: Text) {
  mkdirSync(dirname(path), { recursive: true });
  const file = openSync(`${path}.new`, 'w');
  // Small writes keep a large cell's text from piling up in the heap.
  let pending = '';
  for (const piece of typeof text === 'string' ? [text] : text) {
    pending += piece;
    if (pending.length < 60_000) continue;
    writeFileSync(file, pending);
    pending = '';
  }
  writeFileSync(file, pending);
  closeSync(file);
  renameSync(`${path}.new`, path);
}
