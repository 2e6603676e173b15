import type { Notice, Notification } from './receivers/notification.js';
import { firingNoticeOf, noticeOf, worst, type Episode } from './episode.js';
import { DIAGNOSED, LISTED, type Context } from './ledger.js';

interface Content {
  firing: Episode[];
  /** Those of `firing` that the receiver has not heard of. */
  news: Episode[];
  resolved: Episode[];
}

type Listing = Pick<Notification, 'commonLabels' | 'firing' | 'firingCount' | 'resolved' | 'resolvedCount'>;

/** Chooses the few alerts that a message lists. News gets room beside the worst, as it is why the message is sent. */
export async function compose(
  { firing, news, resolved }: Content,
  { diagnose, externalUrl }: Context,
): Promise<Listing> {
  const listed = [...new Set([...worst(news, LISTED / 2), ...worst(firing, LISTED)])].slice(0, LISTED);
  const diagnosed = new Set([...worst(listed, DIAGNOSED), ...worst(news, DIAGNOSED)]);
  const notices: Notice[] = [];
  for (const episode of worst(listed, LISTED)) {
    const diagnosis = diagnosed.has(episode) ? await diagnose(episode.alert) : undefined;
    notices.push(firingNoticeOf(episode, externalUrl, diagnosis));
  }
  return {
    commonLabels: commonLabels(firing.concat(resolved)),
    firing: notices,
    firingCount: firing.length,
    resolved: worst(resolved, LISTED).map((episode) => noticeOf(episode, externalUrl)),
    resolvedCount: resolved.length,
  };
}

function commonLabels(episodes: Episode[]): Record<string, string> {
  const shared = Object.entries(episodes[0]?.labels ?? {}).filter(([label, value]) =>
    episodes.every(({ labels }) => labels[label] === value),
  );
  return Object.fromEntries(shared);
}
