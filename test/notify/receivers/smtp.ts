import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { SMTPServer } from 'smtp-server';
import { onTestFinished } from 'vitest';

export const smtpRefusal = (responseCode: number, message: string) =>
  Object.assign(new Error(message), { responseCode });

/** A local mail server. `answer` is a reply code for the next mails, or 'hang'. */
export async function startSmtp(options: object = {}) {
  const state = {
    attempts: 0,
    mails: [] as { head: string; body: string; to: string[]; secure: boolean; user?: string }[],
    answer: undefined as number | 'hang' | undefined,
    /** Before it answers the final dot of a mail with this text. */
    delayMs: (() => 0) as (text: string) => number,
    messageIds: [] as string[],
    greetings: [] as string[],
  };
  const server = new SMTPServer({
    authOptional: true,
    allowInsecureAuth: true,
    disableReverseLookup: true,
    closeTimeout: 10,
    hideSTARTTLS: !('key' in options),
    onAuth: ({ username, password }, _, done) =>
      password === 's3cret' ? done(null, { user: username }) : done(smtpRefusal(535, `wrong: ${password}`)),
    async onData(stream, { envelope, secure, user, hostNameAppearsAs }, done) {
      const [head, ...rest] = (await text(stream)).split('\r\n\r\n');
      state.attempts += 1;
      state.messageIds.push(/^Message-ID: (.*)/im.exec(head)![1]);
      state.greetings.push(hostNameAppearsAs);
      if (state.answer === 'hang') return;
      if (state.answer) return done(smtpRefusal(state.answer, 'no, s3cret'));
      const body = rest.join('\r\n\r\n').replaceAll('=\r\n', '');
      state.mails.push({
        head: head.replace(/\r\n\s+/g, ' '),
        body,
        to: envelope.rcptTo.map((to) => to.address),
        secure,
        user,
      });
      setTimeout(done, state.delayMs(body)).unref();
    },
    ...options,
  });
  // Clients that hang up are part of the tests.
  server.on('error', () => undefined);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => server.close());
  const smarthost = `127.0.0.1:${server.server.address().port}`;
  return Object.assign(state, { keys: { type: 'email', smarthost, from: 'afs@example.org', to: 'ops@example.org' } });
}
