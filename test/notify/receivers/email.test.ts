import { expect, test } from 'vitest';
import { sendTest } from '../../../src/notify/send-test.js';
import { describeWith } from '../../support/guards.js';
import { freePort } from '../../../lab/support/http.js';
import { page, receiver, selfSigned, skip, startAgent } from '../fixtures.js';
import { smtpRefusal, startSmtp } from './smtp.js';

const tryMail = async (keys: object) => (await sendTest([receiver(keys)]))[0].error;

test('outside text adds no header and no recipient', async () => {
  const server = await startSmtp();
  await startAgent([server.keys]).deliver([{ ...page(), summary: 'full\r\nBcc: other@example.org\r\n.\r\n' }]);
  const [{ head, to }] = server.mails;
  expect(to).toEqual(['ops@example.org']);
  expect(head).toContain('Subject: [CRITICAL] AFSPartitionFull in example.org: full Bcc: other@example.org');
  expect(head).not.toMatch(/^Bcc/m);
});

test('one bad recipient is reported, and the others get the page and its end once', async () => {
  const server = await startSmtp({
    onRcptTo: ({ address }, _, done) => done(address.startsWith('gone') ? smtpRefusal(550, 'unknown') : undefined),
  });
  const agent = startAgent([{ ...server.keys, to: ['gone@example.org', 'Ops <ops@example.org>'] }]);
  await agent.deliver([page()]);
  await agent.drain([]);
  expect(server.mails.map(({ to }) => to)).toEqual([['ops@example.org'], ['ops@example.org']]);
  expect(agent.status()[0].lastError).toBe('the mail server refused gone@example.org');
});

test('a wrong password and a closed port name their cures', async () => {
  const { keys } = await startSmtp();
  expect(await tryMail({ ...keys, auth_username: 'afs', auth_password: 'hunter2' })).toBe(
    'SMTP 535: check auth_username and auth_password',
  );
  expect(await tryMail({ ...keys, smarthost: `127.0.0.1:${await freePort()}` })).toContain('connection refused');
});

test('nothing is sent in the clear when STARTTLS is missing', async () => {
  const server = await startSmtp({ disabledCommands: ['STARTTLS'] });
  expect(await tryMail({ ...server.keys, tls: 'starttls' })).toContain('check tls');
  expect(server.attempts).toBe(0);
});

describeWith(['openssl'], 'over TLS', () => {
  test.each(['starttls', 'implicit'])('%s checks the certificate, logs in and can time out', async (tls) => {
    const { key, cert, certFile } = await selfSigned();
    const server = await startSmtp({ key, cert, secure: tls === 'implicit' });
    const keys = { ...server.keys, tls, auth_username: 'afs', auth_password: 's3cret' };
    expect(await tryMail(keys)).toContain('ca_file');
    expect(await tryMail({ ...keys, ca_file: certFile })).toBeUndefined();
    expect(server.mails).toMatchObject([{ secure: true, user: 'afs' }]);
    server.answer = 'hang';
    expect(await tryMail({ ...keys, ca_file: certFile, timeout: '500ms' })).toBe('no answer within 0.5s');
  });
});

test('a mail keeps its Message-ID over retries and a restart, and the next has another', async () => {
  const server = await startSmtp();
  const firing = [page()];
  server.answer = 451;
  const first = startAgent([{ ...server.keys, hello: 'monitor.example.org' }]);
  first.update(firing);
  await first.until(({ failed }) => failed >= 2);
  await first.stop();
  server.answer = undefined;
  const second = startAgent([server.keys], { saved: JSON.parse(first.disk) });
  await second.deliver(firing);
  expect([...new Set(server.messageIds)]).toEqual([expect.stringMatching(/^<\w{32}@example\.org>$/)]);
  skip(14_401);
  await second.deliver(firing);
  await second.deliver([]);
  expect(new Set(server.messageIds).size).toBe(3);
  expect(server.greetings[0]).toBe('monitor.example.org');
});

test('a server that greets later than the timeout gets the mail at the second try', async () => {
  const server = await startSmtp({ onConnect: (_, done) => setTimeout(done, 1500) });
  const agent = startAgent([{ ...server.keys, timeout: '1s' }]);
  await agent.deliver([page()]);
  expect([server.mails.length, agent.status()[0].failed]).toEqual([1, 1]);
});

/** A server that answers each recipient with the code that `codes` has for its name, or takes it. */
async function choosyServer(codes: Record<string, number>) {
  const server = await startSmtp({
    onRcptTo({ address }, _, done) {
      const code = codes[address.split('@')[0]];
      done(code ? smtpRefusal(code, 'no') : undefined);
    },
  });
  const got = (name: string) =>
    server.mails.filter(({ to }) => to.includes(`${name}@example.org`)).map(({ head }) => /\[(\w+)\]/.exec(head)![1]);
  return {
    server,
    got,
    keys: { ...server.keys, to: ['Late <late@Example.org>', 'ops@example.org', 'gone@example.org'] },
  };
}

test('a recipient who is refused for now gets the same mail later, and nobody else gets it twice', async () => {
  const codes = { late: 451, gone: 550 };
  const { server, got, keys } = await choosyServer(codes);
  const agent = startAgent([keys]);
  agent.update([page()]);
  await agent.until(({ failed }) => failed >= 1);
  expect(agent.status()).toMatchObject([{ queued: 1, failing: true, cutOff: false }]);
  Object.assign(codes, { late: 0, gone: 0 });
  await agent.drain([page()]);
  expect(['late', 'ops', 'gone'].map(got)).toEqual([['CRITICAL'], ['CRITICAL'], []]);
  expect(new Set(server.messageIds).size).toBe(1);
});

test.each([0, 550])(
  'through a restart, its page comes before its all-clear, while the others get %i',
  async (others) => {
    const codes = { late: 452, gone: 550, ops: 0 };
    const { got, keys } = await choosyServer(codes);
    const first = startAgent([keys]);
    first.update([page()]);
    await first.until(({ failed }) => failed >= 1);
    codes.ops = others;
    first.update([]);
    await expect.poll(() => first.disk).toContain('"status":"resolved"');
    await first.stop();
    codes.late = 0;
    const second = startAgent([keys], { saved: JSON.parse(first.disk) });
    await second.deliver([]);
    expect([got('late'), got('ops')]).toEqual([
      ['CRITICAL', 'RESOLVED'],
      others ? ['CRITICAL'] : ['CRITICAL', 'RESOLVED'],
    ]);
    expect(second.status()).toMatchObject([{ failing: false }]);
  },
);

test('a mail that is put off for a day is given up, and counted', async () => {
  const agent = startAgent([(await choosyServer({ late: 452 })).keys]);
  agent.update([page()]);
  await agent.until(({ failed }) => failed >= 1);
  skip(86_401);
  agent.update([{ ...page(), muted: true }]);
  await agent.until(({ dropped, queued }) => dropped === 1 && queued === 0);
  expect(agent.lines.join()).toContain('put off too long');
});
