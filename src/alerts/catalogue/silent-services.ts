import { LOG_FILES, PORTS, type Service } from '../../afs/ports.js';
import type { Labels } from '../../metrics/samples.js';
import type { View } from '../measures.js';
import type { Word } from '../spec.js';

/**
 * The words `{services}`, `{port}` and `{log}` for those of these services that are down on an alert's server. They
 * cannot be labels, or a second service that fell silent would be a second page.
 */
export function silentServices(among: Service[]): Record<string, Word> {
  const [first = 'fileserver'] = among;
  const selector = `afs_server_up{cell=%q, server=%q, service=~"${among.join('|')}"}`;
  const query = `query (printf \`max by (service) (${selector} == 0)\` $labels.cell $labels.server) | sortByLabel "service"`;
  const silent = (view: View, { cell, server }: Labels): Service[] =>
    among
      .toSorted()
      .filter((service) =>
        view
          .samples('afs_server_up')
          .some(
            ({ labels, value }) =>
              value === 0 && labels.cell === cell && labels.server === server && labels.service === service,
          ),
      );
  const ofFirst = (words: Record<Service, string | number>): Word => {
    const cases = among.map((service) => `{{ if eq . "${service}" }}${words[service]}{{ end }}`).join('');
    return {
      template: `{{ with ${query} }}{{ with first . | label "service" }}${cases}{{ end }}{{ else }}${words[first]}{{ end }}`,
      read: (view, labels) => String(words[silent(view, labels)[0] ?? first]),
      otherwise: String(words[first]),
    };
  };
  return {
    services: {
      template: `{{ range $at, $one := ${query} }}{{ if $at }}, {{ end }}{{ $one.Labels.service }}{{ else }}${first}{{ end }}`,
      read: (view, labels) => silent(view, labels).join(', '),
      otherwise: first,
    },
    port: ofFirst(PORTS),
    log: ofFirst(LOG_FILES),
  };
}
