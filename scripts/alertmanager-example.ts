import { ALERTS } from '../src/alerts/catalogue/index.js';
import { pagesFor, placeOf, placesAbove } from '../src/alerts/one-page.js';
import { PLACE_KINDS, type PlaceKind, TREE, wholeOf, withAncestors } from '../src/places/tree.js';

const BY_SERVER = ALERTS.flatMap(({ name, pagesByServer }) => (pagesByServer ? name : []));
const OF_PLACES = ALERTS.flatMap(({ name, at, levels }) =>
  at && levels.some(({ severity }) => severity === 'warning') ? name : [],
);

const ROUTES = `# Routes and inhibitions for the AFS alerts, whether Prometheus or the agent sends them.
# Put your own receivers in, and check the result with \`amtool check-config\`.
route:
  receiver: tickets
  # A thousand volumes over quota are one notification.
  group_by: [alertname, cell]
  group_wait: 15s
  group_interval: 5m
  repeat_interval: 12h
  routes:
    - matchers: ['severity="critical"']
      receiver: pager
      # A second outage must not hide behind the first.
      group_by: [alertname, cell, server, partition]
      group_wait: 10s
      group_interval: 30s
      repeat_interval: 4h
      routes:
        # A server that loses several partitions has lost them to one cause.
        - matchers: ['alertname=~"${BY_SERVER.join('|')}"']
          group_by: [alertname, cell, server]
        # Polling, scraping and the alert's own wait leave nothing of its minute to spare.
        - matchers: ['alertname="AFSBlockedConnections"']
          group_wait: 0s
    # These warnings say that users have trouble now, so one for a second server must not wait five minutes.
    - matchers: ['severity="warning"', 'alertname=~"${OF_PLACES.join('|')}"']
      group_interval: 1m
    - matchers: ['severity="info"']
      receiver: digest
      group_wait: 10m
      group_interval: 24h
      repeat_interval: 96h

receivers:
  - name: pager
    webhook_configs:
      - url: http://127.0.0.1:5001/pager
  - name: tickets
    webhook_configs:
      - url: http://127.0.0.1:5001/tickets
  - name: digest
    webhook_configs:
      - url: http://127.0.0.1:5001/digest
        send_resolved: false
        max_alerts: 100

`;

interface Inhibition {
  sources: string[];
  targets: string[];
  equal: string[];
}

/** A page for a place silences the lesser alerts at or below it. It never silences a page, which may be taking over. */
function inhibitionAt(kind: PlaceKind): Inhibition {
  const { labels } = TREE[kind];
  const targets = ALERTS.filter((spec) =>
    spec.levels.some((level) => {
      const placed = placeOf(spec, level);
      const above = [...placesAbove(placed), ...(placed.at ? [placed.at] : [])];
      const reached = kind === 'link' ? above.flatMap(withAncestors) : above;
      return (
        level.severity !== 'critical' &&
        labels.every((one) => spec.labels.includes(one)) &&
        reached.map(wholeOf).includes(kind)
      );
    }),
  );
  return { sources: pagesFor(kind, ALERTS), targets: targets.map(({ name }) => name), equal: labels };
}

function written({ sources, targets, equal }: Inhibition): string {
  return `  - source_matchers: ['alertname=~"${sources.join('|')}"', 'severity="critical"']
    target_matchers:
      - severity!="critical"
      - alertname=~"${targets.join('|')}"
    equal: [${equal.join(', ')}]
`;
}

export function alertmanagerExample(): string {
  const inhibitions = PLACE_KINDS.filter((kind) => wholeOf(kind) === kind)
    .map(inhibitionAt)
    .filter(({ sources, targets }) => sources.length > 0 && targets.length > 0);
  return `${ROUTES}# The rules keep an alert from beginning while its cause lasts. These silence one that began before its cause.
inhibit_rules:
  - source_matchers: ['alertname=~"AFS.+"', 'severity="critical"']
    target_matchers: ['severity="warning"']
    equal: [alertname, cell, server, partition, service, volume]

  - source_matchers: ['alertname="AFSPartitionFull"', 'severity="critical"']
    target_matchers: ['alertname=~"AFSPartitionFillingUp|AFSPartitionOvercommitted"']
    equal: [cell, server, partition]

  # The rest follow from the tree of places.
${inhibitions.map(written).join('\n')}`;
}
