import { sometimes } from '../../scene.js';
import type { Act } from '../act.js';
import { GRADED, type Piece, SWITCHED } from '../piece.js';

/** The flag of an Rx packet that says that its sender began the call. */
const BEGUN_BY_SENDER = '@th,239,1 1';
/** What a file server begins, but for its calls to the databases. */
const callbacksOf = ({ address }: Act) =>
  `ip saddr ${address} udp sport 7000 udp dport != 7002-7003 ${BEGUN_BY_SENDER}`;
const chanceOf = (percent: number) => (percent < 100 ? sometimes(percent) : '');

/** Loses up to that share of the packets that the matches select. */
const lose = (percent: number, matches: (act: Act) => string[]) => (act: Act) =>
  act.drop(...matches(act).map((match) => `${match} ${chanceOf(act.scaled(0, percent))}`));
/** A machine's packets to itself do not cross its link. */
const from = ({ address }: Act) => `ip saddr ${address} ip daddr != ${address}`;
const to = ({ address }: Act) => `ip daddr ${address} ip saddr != ${address}`;
const bothWays = (act: Act) => [from(act), to(act)];
const port = (number: number) => (act: Act) => [`${to(act)} udp dport ${number}`];
const ownLink = ({ lab }: Act) => [
  `ip saddr 127.0.0.1 ip daddr ${lab.address(0)}/24`,
  `ip saddr ${lab.address(0)}/24 ip daddr 127.0.0.1`,
];

export const LINKS: Piece[] = [
  { name: 'link-down', where: 'machine', shapes: GRADED, threatens: true, start: lose(100, bothWays) },
  { name: 'link-loses-60', where: 'machine', shapes: GRADED, start: lose(60, bothWays) },
  { name: 'link-loses-10', where: 'machine', shapes: [], start: lose(10, bothWays) },
  { name: 'link-one-way', where: 'machine', shapes: GRADED, threatens: true, start: lose(100, (act) => [from(act)]) },
  {
    name: 'large-packets-out',
    where: 'machine',
    shapes: GRADED,
    start: lose(100, (act) => [`${from(act)} ip length > 1000`]),
  },
  {
    name: 'large-packets-in',
    where: 'machine',
    shapes: GRADED,
    weight: 0.5,
    start: lose(100, (act) => [`${to(act)} ip length > 1000`]),
  },
  {
    name: 'link-congested',
    where: 'machine',
    shapes: GRADED,
    weight: 0.5,
    start: (act) => act.drop(`${from(act)} limit rate over ${act.scaled(30, 14)} kbytes/second`),
  },
  { name: 'port-7000', where: 'fileserver', shapes: SWITCHED, threatens: true, start: lose(100, port(7000)) },
  {
    name: 'port-7003',
    where: 'vlserver',
    shapes: SWITCHED,
    threatens: true,
    weight: 0.5,
    start: lose(100, port(7003)),
  },
  {
    name: 'port-7002',
    where: 'ptserver',
    shapes: SWITCHED,
    threatens: true,
    unfelt: true,
    weight: 0.5,
    start: lose(100, port(7002)),
  },
  { name: 'port-7005', where: 'volserver', shapes: SWITCHED, unfelt: true, weight: 0.3, start: lose(100, port(7005)) },
  { name: 'port-7007', where: 'bosserver', shapes: SWITCHED, unfelt: true, weight: 0.3, start: lose(100, port(7007)) },
  {
    name: 'no-way-to-ptserver',
    where: 'fileserver',
    notBesideDatabases: true,
    shapes: SWITCHED,
    start: lose(100, (act) => [`${from(act)} udp dport 7002`]),
  },
  {
    name: 'callbacks-dropped',
    where: 'fileserver',
    shapes: SWITCHED,
    weight: 1.5,
    start: (act) => act.drop(callbacksOf(act)),
  },
  {
    name: 'callbacks-from-second-address',
    where: 'fileserver',
    harmless: 'work',
    start(act) {
      const second = act.lab.address(200 + act.server);
      return act.filter('type route hook output priority 0', [
        `${callbacksOf(act)} ip saddr set ${second}`,
        `ip daddr ${second} udp dport 7000 ip daddr set ${act.address}`,
      ]);
    },
  },
  // A monitor that is cut off from the whole cell can warn of nothing, which is worth a page.
  { name: 'exporter-cut-off', where: 'exporter', shapes: [], threatens: true, unfelt: true, start: lose(100, ownLink) },
  { name: 'exporter-link-lossy', where: 'exporter', shapes: GRADED, unfelt: true, start: lose(30, ownLink) },
];
