/** The parts of an alert's text that change while it fires. As labels, each change would be another page. */
import { LOG_FILES, PORTS, type Service } from '../../afs/ports.js';
import type { Labels } from '../../metrics/samples.js';
import { type At, keyOf, type Measure, NOW, over, series, type View } from '../measures.js';
import type { Word } from '../spec.js';

/** An alert stays open for a while after its fault was last seen, and must go on naming it. */
const LATELY = over('last', 300);

interface Source {
  measure: Measure;
  /** The labels that it shares with the alert. */
  on: string[];
}

function samplesFor({ measure, on }: Source, view: View, labels: Labels): ReturnType<Measure['read']> {
  return measure.read(view).filter((sample) => keyOf(sample.labels, on) === keyOf(labels, on));
}

/** A template's pipeline that gives the same samples, one for each value of the label. */
function query({ measure, on }: Source, label: string, at: At): string {
  const own = on.map((name) => `${name}=%q`).join(', ');
  const narrowed: At = (selector) =>
    at(selector.endsWith('}') ? `${selector.slice(0, -1)}, ${own}}` : `${selector}{${own}}`);
  const values = on.map((name) => `(or $labels.${name} "")`).join(' ');
  return `query (printf \`max by (${label}) (${measure.promql(narrowed)})\` ${values}) | sortByLabel "${label}"`;
}

/** The text for the first value that a label has among the source's samples. */
export function wordByLabel(source: Source, label: string, texts: Record<string, string>, otherwise: string): Word {
  const cases = Object.entries(texts).map(([value, text]) => `{{ if eq . "${value}" }}${text}{{ end }}`);
  const pick = `{{ with first . | label "${label}" }}${cases.join('')}{{ end }}`;
  return {
    template: `{{ with or (${query(source, label, NOW)}) (${query(source, label, LATELY)}) }}${pick}{{ else }}${otherwise}{{ end }}`,
    read: (view, labels) => texts[valuesOf(source, label, view, labels)[0] ?? ''] ?? otherwise,
    otherwise,
  };
}

function valuesOf(source: Source, label: string, view: View, labels: Labels): string[] {
  return [...new Set(samplesFor(source, view, labels).map((sample) => sample.labels[label] ?? ''))].sort();
}

/** `{services}`, `{port}` and `{log}` for those of these services that the source has on the alert's server. */
export function serviceWords(source: Source, label: string, among: Service[]): Record<string, Word> {
  const [first = 'fileserver'] = among;
  const ofFirst = (texts: Record<Service, string | number>): Word =>
    wordByLabel(source, label, Object.fromEntries(among.map((one) => [one, String(texts[one])])), String(texts[first]));
  const all = `or (${query(source, label, NOW)}) (${query(source, label, LATELY)})`;
  return {
    services: {
      template: `{{ range $at, $one := ${all} }}{{ if $at }}, {{ end }}{{ $one.Labels.${label} }}{{ else }}${first}{{ end }}`,
      read: (view, labels) => valuesOf(source, label, view, labels).join(', ') || first,
      otherwise: first,
    },
    port: ofFirst(PORTS),
    log: ofFirst(LOG_FILES),
  };
}

const OUT_OF_REACH: Source = { measure: series('afs_volumes_out_of_reach'), on: ['cell', 'server', 'partition'] };

/** `{reach}`: a sentence, with a space before it, or nothing if the count is not known. The agent has it in its diagnosis. */
export const REACH: Record<string, Word> = {
  reach: {
    template: `{{ with ${query(OUT_OF_REACH, 'cell', NOW)} }} Volumes out of reach: {{ first . | value | printf "%.0f" }}.{{ end }}`,
    read: () => '',
    otherwise: '',
  },
};
