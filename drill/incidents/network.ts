import { createSocket } from 'node:dgram';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { type Expected, FS2, type Incident } from '../incident.js';
import { type Scene, sometimes } from '../scene.js';

const LOSS: Expected = { alert: 'AFSPacketLoss', severity: 'warning', within: 300, labels: FS2 };

function lossy(percent: number): Incident {
  return {
    name: `lossy-server-${percent}`,
    title: `A server's link loses ${percent}% each way`,
    lasts: 360,
    expected: [LOSS],
    cause: ({ lab, drop }) =>
      drop(...['saddr', 'daddr'].map((side) => `ip ${side} ${lab.address(2)} ${sometimes(percent)}`)),
  };
}

/** Clients' packets come from 127.0.0.1, the exporter's among them. */
function ownLink({ lab, drop }: Scene, chance = '') {
  const servers = `${lab.address(0)}/24`;
  return drop(`ip saddr 127.0.0.1 ip daddr ${servers} ${chance}`, `ip saddr ${servers} ip daddr 127.0.0.1 ${chance}`);
}

export const NETWORK: Incident[] = [
  lossy(30),
  lossy(20),
  lossy(7),
  {
    name: 'lossy-for-users',
    title: "A server's link loses 20% of full packets, so only its users'",
    lasts: 360,
    expected: [LOSS],
    cause: ({ lab, drop }) => drop(`ip saddr ${lab.address(2)} udp sport 7000 ip length > 1000 ${sometimes(20)}`),
  },
  {
    name: 'cut-off',
    title: 'The exporter is cut off',
    lasts: 300,
    expected: [{ alert: 'AFSCellUnreachable', severity: 'critical', within: 120, says: /own network/ }],
    cause: (scene) => ownLink(scene),
  },
  {
    name: 'own-link-lossy',
    title: "The exporter's link loses 40% each way",
    lasts: 420,
    expected: [{ ...LOSS, labels: { server: '' }, says: /link of the exporter/ }],
    cause: (scene) => ownLink(scene, sometimes(40)),
  },
  {
    name: 'port-7007',
    title: 'Port 7007 is filtered',
    lasts: 240,
    expected: [],
    mayWarn: ['AFSServerDown'],
    user: 'served',
    cause: ({ drop }) => drop('udp dport 7007'),
  },
  {
    name: 'tools-only',
    title: "The tools get through, and the exporter's own packets do not",
    lasts: 300,
    expected: [],
    user: 'served',
    cause: ({ drop }) => drop('udp sport 17000'),
  },
  {
    name: 'no-dns',
    title: 'No DNS when it starts',
    lasts: 200,
    expected: [{ alert: 'AFSDNSFailing', severity: 'warning', within: 180, after: 'start', says: /DNS/ }],
    config: ({ lab }) => ({ cells: [{ servers: [1, 2, 3].map(lab.host) }] }),
    async prepare({ lab }) {
      writeFileSync(join(lab.dir, 'client/hosts'), '127.0.0.1 localhost\n');
      writeFileSync(join(lab.dir, 'client/nsswitch.conf'), 'hosts: files dns\n');
      writeFileSync(join(lab.dir, 'client/resolv.conf'), `nameserver ${lab.address(254)}\n`);
      // It takes questions and answers none.
      createSocket('udp4').bind(53, lab.address(254));
    },
    cause: async () => undefined,
  },
];
