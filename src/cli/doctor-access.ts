import { endNoauthLine } from '../alerts/diagnosis/events.js';
import { accessReadings } from '../cell/access.js';
import { watchedServers } from '../cell/cell.js';
import { logsReadings } from '../cell/logs.js';
import { misconfigurations } from '../checks/differences.js';
import type { CellReport } from '../metrics/report.js';
import { counted, listed } from '../text/format.js';
import type { Verdict } from './doctor-verdict.js';

export function* onAccess(report: CellReport): Generator<Verdict> {
  const servers = watchedServers(report.cell);
  for (const server of servers) {
    const { name, instances } = server;
    if (accessReadings.get(server)?.noauth) {
      yield {
        level: 'FAIL',
        text: `${name}: it is in noauth mode, so anyone can change anything on it`,
        advice: [`$ ${endNoauthLine(server)}`],
      };
    }
    if (instances?.value.some(({ inappropriateAccess }) => inappropriateAccess)) {
      yield {
        level: 'FAIL',
        text: `${name}: bos reports inappropriate access, so others may be able to read its key files`,
        advice: ['Its BosLog names the file. A key file must belong to root and have mode 600.'],
      };
    }
  }
  for (const { server, setting, has, expected } of misconfigurations(report.cell)) {
    const file = setting === 'cell_name' ? 'ThisCell' : 'CellServDB';
    yield {
      level: 'FAIL',
      text: `${server.name}: its ${file} has ${listed(has) || 'nothing'}, where the cell has ${listed(expected)}`,
      advice: ["Give it the other servers' file, and restart it at a quiet time."],
    };
  }
  const untold = servers.filter(
    (server) =>
      server.services.has('bosserver') &&
      accessReadings.get(server) &&
      accessReadings.get(server)?.noauth === undefined,
  );
  if (untold.length > 0) {
    yield { level: 'note', text: `whether noauth mode is on is unknown for ${listed(untold.map(({ name }) => name))}` };
  }
}

export function* onLogs({ cell }: CellReport): Generator<Verdict> {
  const read = watchedServers(cell).flatMap((server) => {
    const files = logsReadings.get(server)?.files;
    return files ? { name: server.name, files } : [];
  });
  const followed = read.flatMap(({ files }) => files).filter(({ state }) => state === 'following');
  if (followed.length > 0) {
    const audit = counted(followed.filter(({ isAudit }) => isAudit).length, 'audit log');
    yield {
      level: 'ok',
      text: `${counted(followed.length, 'log')} followed on ${counted(read.length, 'server')}, ${audit} among them`,
    };
  }
  for (const { name, files } of read) {
    for (const { path } of files.filter(({ isAudit, state }) => isAudit && state === 'absent')) {
      yield {
        level: 'note',
        text: `${name}: there is no audit log at ${path} yet`,
        advice: ['A server writes one only if its command line has -auditlog.'],
      };
    }
  }
}
