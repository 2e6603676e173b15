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
