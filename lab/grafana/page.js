// Runs in the browser: lays a dashboard out on Grafana's grid, and reports what does not fit.
import '@fontsource/inter/latin-400.css';
import '@fontsource/inter/latin-500.css';
import 'uplot/dist/uPlot.min.css';
import { createTheme, dateTime, getFieldDisplayValues, ThemeContext } from '@grafana/data';
import { BigValue, GlobalStyles, PanelChrome, Table, TimeSeries } from '@grafana/ui';
import { createElement as h } from 'react';
import { createRoot } from 'react-dom/client';
import { framesOf } from './frames.js';

/** Grafana's grid, in pixels. `top` leaves room for its bars above a dashboard. */
const GRID = { columns: 24, row: 30, gap: 8, margin: 16, top: 104 };
const theme = createTheme({ colors: { mode: 'light' } });

function content({ type, options, fieldConfig }, frames, { from, to }, width, height) {
  if (type === 'stat') {
    const { reduceOptions, colorMode, textMode } = options;
    const values = getFieldDisplayValues({
      data: frames,
      fieldConfig,
      reduceOptions,
      theme,
      replaceVariables: (text) => text,
    });
    const each = {
      width,
      height: height / values.length,
      colorMode,
      textMode,
      theme,
      graphMode: 'none',
      count: values.length,
    };
    return values.map(({ display }, key) => h(BigValue, { key, value: display, ...each }));
  }
  if (frames.length === 0)
    return h('p', { style: { textAlign: 'center', marginTop: height / 2 } }, fieldConfig.defaults.noValue);
  if (type === 'table')
    return h(Table, { data: frames[0], width, height, initialSortBy: options.sortBy, showTypeIcons: false });
  const range = { from: dateTime(from * 1000), to: dateTime(to * 1000) };
  const legend = { ...options.legend, calcs: [] };
  return h(TimeSeries, {
    frames,
    width,
    height,
    legend,
    timeZone: 'utc',
    structureRev: 1,
    timeRange: { ...range, raw: range },
  });
}

function panelAt(panel, frames, view) {
  const { x, y, w, h: rows } = panel.gridPos;
  const [across, down] = [(innerWidth - 2 * GRID.margin + GRID.gap) / GRID.columns, GRID.row + GRID.gap];
  const size = { width: Math.round(w * across - GRID.gap), height: rows * down - GRID.gap };
  const title = panel.title.replace(/\$(\w+)/g, (_, name) => view.values[name]);
  const chrome = { ...size, title, description: panel.description, padding: panel.type === 'table' ? 'none' : 'md' };
  const style = { position: 'absolute', left: GRID.margin + Math.round(x * across), top: GRID.top + y * down };
  return h(
    'div',
    { key: panel.id, style, 'data-panel': title },
    h(PanelChrome, chrome, (width, height) => content(panel, frames, view, width, height)),
  );
}

function controls({ title, links }, values) {
  const shown = links.filter(({ placement }) => placement === undefined).map((link) => link.title);
  const style = { padding: GRID.margin, display: 'flex', justifyContent: 'space-between' };
  return h('div', { style }, h('h3', null, `${title}: ${values.cell}`), h('p', null, shown.join(' · ')));
}

function faultsIn(panel) {
  const isCut = (element) => element.clientWidth > 0 && element.scrollWidth > element.clientWidth;
  const cutTexts = [...panel.querySelectorAll('h2, [role=cell], [role=cell] *, [role=columnheader] *')].filter(isCut);
  const edge = panel.getBoundingClientRect().right;
  const hidden = [...panel.querySelectorAll('[role=columnheader]')].filter(
    (one) => one.getBoundingClientRect().right > edge + 1,
  );
  const words = (elements) => [...new Set(elements.map(({ textContent }) => textContent))].join(', ');
  const faults = [
    cutTexts.length > 0 && `cuts ${words(cutTexts)}`,
    hidden.length > 0 && `overflows at ${words(hidden)}`,
  ];
  return faults.filter(Boolean).map((fault) => `${panel.dataset.panel} ${fault}`);
}

globalThis.drawDashboard = async ({ dashboard, answers, ...view }) => {
  await Promise.all(['400', '500'].map((weight) => document.fonts.load(`${weight} 14px Inter`)));
  const panels = await Promise.all(
    dashboard.panels.map(async (panel, at) => panelAt(panel, await framesOf(panel, answers[at], theme), view)),
  );
  const rows = Math.max(...dashboard.panels.map(({ gridPos }) => gridPos.y + gridPos.h));
  const style = {
    position: 'relative',
    height: GRID.top + rows * (GRID.row + GRID.gap) + GRID.margin,
    background: theme.colors.background.canvas,
  };
  const body = h('div', { style }, controls(dashboard, view.values), panels);
  createRoot(document.getElementById('root')).render(h(ThemeContext.Provider, { value: theme }, h(GlobalStyles), body));
  // Tables and graphs measure themselves, and are drawn again.
  for (let frame = 0; frame < 30; frame++) await new Promise(requestAnimationFrame);
  Object.assign(document.body.style, { position: 'static', margin: 0 });
  const drawn = [...document.querySelectorAll('[data-panel]')];
  return drawn.length === panels.length ? drawn.flatMap(faultsIn) : ['not every panel was drawn'];
};
