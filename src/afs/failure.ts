export type FailureReason = 'timeout' | 'unreachable' | 'permission' | 'parse' | 'tool' | 'other';

export interface Failure {
  reason: FailureReason;
  /** One bounded line, in the tool's own words where it had any. */
  message: string;
  /** Quoted for a shell, to run by hand. */
  command?: string;
}

const MAX_MESSAGE_LENGTH = 400;
const WRONG_KEY = /was passed a bad ticket|ticket contained unknown key version|sealed data inconsistent/i;

/**
 * The first match wins. A wrapper may print a banner with any words in it, so the tools' own come first, and only
 * their whole phrases mean that a server has answered with a refusal.
 */
const REASONS: [FailureReason, RegExp][] = [
  ['tool', /Assertion failed|Segmentation fault|core dumped|error while loading shared libraries/i],
  ['tool', /Unrecognized (or ambiguous switch|operation)/],
  [
    'permission',
    /VOLSER: permission denied|VLDB: no permission access|^rxk: |^vol(scan|info)\b.*must be run as root/im,
  ],
  ['permission', /^bos: .*\((you are not authorized|caller not authorized|authentication expired)/im],
  ['permission', WRONG_KEY],
  ['unreachable', /communications? failure|code[ =]-1\b|no servers appear to be up|network not responding/i],
  ['tool', /^(sudo|ssh|k5start|krenew): |Permission denied \(\w|Host key verification failed/m],
  ['permission', /^(vos|bos|vsu_ClientInit|<unknown>)\b.*(permission denied|not authorized)/im],
];

/** The server could not decrypt the ticket, so it lacks the key that the ticket was made with. */
export function isWrongKey({ message }: Failure): boolean {
  return WRONG_KEY.test(message);
}

/** The reason that a tool's words give. Its exit status can't tell: three of them exit 0 when they fail. */
export function reasonIn(lines: string[]): FailureReason | undefined {
  const words = lines.join('\n');
  return REASONS.find(([, pattern]) => pattern.test(words))?.[0];
}

export function failure(reason: FailureReason, text: string): Failure {
  const line = text.replace(/[\s\p{Cc}\p{Cf}]+/gu, ' ').trim();
  return { reason, message: line.length > MAX_MESSAGE_LENGTH ? `${line.slice(0, MAX_MESSAGE_LENGTH - 1)}…` : line };
}
