import type { Lab } from '../support/lab.js';

export type Stop = () => unknown;

export interface DemoCell {
  /** What the configuration needs to reach the cell. */
  access: { cell?: object; commands?: object };
  policy: string;
  lab?: Lab;
  env?: NodeJS.ProcessEnv;
  /** The volume whose backup is overdue, and the accesses that make a volume hot. */
  overdue: string;
  hotAbove: number;
  /** A few seconds of the users' work. */
  live(step: number): Promise<void> | void;
}

/** Each cell, real or simulated, has these. */
export const PLANTED = [
  'a partition of fs2 is 97% full, and one of fs3 keeps growing',
  'a home volume is off-line, and another is at its quota',
  'a project volume is on a partition that the policy keeps for homes',
  "a project's backup is overdue, and its VLDB entry was left locked",
  'a software volume is read so much that it soon counts as hot, mostly by one noisy client that /activity names',
];

/** How full the growing partition is: up by one in a hundred every five steps, and emptied before it is full. */
export const growingPercent = (step: number) => 30 + (Math.floor(step / 5) % 55);

/** Each class has one partition of every server, and homes have /vicepa. */
export function policyFor({ projects, software }: { projects: string; software: string }): string {
  const section = (name: string, regexp: string, replicated: string, partition: string) =>
    `[${name}]\nregexp = ${regexp}\nreplicated = ${replicated}\n` +
    [1, 2, 3].map((server) => `site${server} = fs${server}:/vicep${partition}\n`).join('');
  return [
    section('homes', 'user\\.', 'no', 'a'),
    section('projects', 'proj\\.', 'no', projects),
    section('software', '(sw|root)\\.', 'yes', software),
  ].join('\n');
}

const QUICK_ALERTS = [
  'AFSPartitionFull',
  'AFSVolumeUnavailable',
  'AFSVolumeQuotaFull',
  'AFSPolicyViolation',
  'AFSBackupOverdue',
  'AFSVolumeLocked',
];

/** Polls and alerts within seconds, where a real site would take minutes. */
export function configFor({ access, overdue, hotAbove }: DemoCell, url: string): object {
  const backups = [
    { name: 'homes', prefix: ['user.'] },
    { name: 'continuous', prefix: [overdue], max_age: '5s' },
  ];
  return {
    cells: [{ ...access.cell, policy_file: 'policy.ini', backups }],
    commands: access.commands,
    collectors: {
      rxdebug: { interval: '5s' },
      peers: { interval: '5s' },
      partinfo: { interval: '5s' },
      listvol: { interval: '5s', max_share: 0 },
      vldb: { interval: '5s' },
      canary: { interval: '5s' },
    },
    alerting: {
      external_url: url,
      alerts: {
        ...Object.fromEntries(QUICK_ALERTS.map((name) => [name, { for: '2s' }])),
        AFSVolumeHot: { for: '2s', info: hotAbove },
      },
    },
  };
}
