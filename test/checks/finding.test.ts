import fc from 'fast-check';
import { expect, it } from 'vitest';
import { FairFew, MOST_NAMED, worstFew } from '../../src/checks/finding.js';

it('gives what sorting everything would', () => {
  const items = fc.array(fc.integer({ min: -50, max: 50 }), { maxLength: 300, size: 'max' });
  const property = fc.property(items, fc.nat(20), (all, most) => {
    expect(worstFew(all, most, (one) => one)).toEqual(all.toSorted((a, b) => b - a).slice(0, most));
  });
  fc.assert(property, { seed: 4 });
});

it("one server's many findings leave room for another's", () => {
  const few = new FairFew<{ server: string }>();
  for (const [server, count] of Object.entries({ fs1: 5000, fs2: 5000, fs3: 3 }))
    for (let added = 0; added < count; added++) few.add(server, () => ({ server }));
  const of = (name: string) => few.all().filter(({ server }) => server === name).length;
  expect([of('fs1') + of('fs2'), Math.abs(of('fs1') - of('fs2')) <= 1, of('fs3')]).toEqual([MOST_NAMED - 3, true, 3]);
});
