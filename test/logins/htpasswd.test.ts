import { describe, expect, test } from 'vitest';
import { checkUserName, editUsers, parseUsers } from '../../src/logins/htpasswd.js';

const BCRYPT = '$2y$05$obtrkAqBjia1Zkfcdg4couxq06kWNoBfnBxS1TdPRCV6r958M6bYa';
const APR1 = '$apr1$gA0ORILL$IbCK/jWFJlRaZfScwAgt81';

describe('reading', () => {
  test.each([
    ['LF', `ann:${BCRYPT}\nbob:${APR1}\n`],
    ['CRLF and no final line end', `ann:${BCRYPT}\r\nbob:${APR1}`],
    ['CR', `ann:${BCRYPT}\rbob:${APR1}\r`],
    ['comments and empty lines', `# family\n\nann:${BCRYPT} # since May\n  #cy:${APR1}\n \t\nbob:${APR1}\n`],
    ['blanks around the fields', ` ann : ${BCRYPT} \n\tbob:${APR1}\t\n`],
    ['a third field', `ann:${BCRYPT}:Ann A.\nbob:${APR1}:\n`],
    ['a name twice, of which the first counts', `ann:${BCRYPT}\nbob:${APR1}\nann:${APR1}\n`],
  ])('a file with %s', (_, text) => {
    expect(Object.fromEntries(parseUsers(text))).toEqual({ ann: BCRYPT, bob: APR1 });
  });

  test.each(['$2a$', '$2b$', '$2y$'])('bcrypt may be marked %s', (mark) => {
    expect(parseUsers(`ann:${mark}${BCRYPT.slice(4)}`).size).toBe(1);
  });

  test.each([
    'bob:hunter2',
    'bob hunter2',
    'bob:',
    `:${APR1}`,
    'bob:{SHA}87u9ZqY9S/F0eUBXjsPQEDUw4h0=',
    `bob:$6$salt$${'a'.repeat(86)}`,
    `bob:${BCRYPT.slice(0, -1)}`,
    `bob:${BCRYPT.replace('$05$', '$31$')}`,
    `bob:${BCRYPT.replace('$2y$', '$2x$')}`,
    `bob:${APR1}x`,
  ])('%s is an error that names the line and repeats none of it', (line) => {
    expect(() => parseUsers(`# family\r\nann:${BCRYPT}\r\n${line}\r\n`)).toThrow(
      /^line 3 (?!.*(bob|hunter2))/,
    );
  });
});

describe('editing', () => {
  test.each([
    ['adds to an empty file', '', 'new', 'ann:new\n', false],
    ['adds behind a last line with no end', 'anna:x', 'new', 'anna:x\nann:new\n', false],
    [
      'changes in place, with the line ends of the file',
      '#ann:x\r\nann:x\r\nb:y\r\n',
      'new',
      '#ann:x\r\nann:new\r\nb:y\r\n',
      true,
    ],
    ['leaves no second line for the name', 'ann:x\nb:y\nann:z\n', 'new', 'ann:new\nb:y\n', true],
    ['removes every line for the name', 'ann:x\n\nb:y\n ann :z', undefined, '\nb:y\n', true],
    ['tells letter case apart', 'Ann:x\n', undefined, 'Ann:x\n', false],
  ])('%s', (_, before, hash, text, existed) => {
    expect(editUsers(before, 'ann', hash)).toEqual({ text, existed });
  });

  test.each(['ann', 'Ann Other', 'zoë@example.com', 'a #1', '__proto__', 'x'.repeat(255)])(
    'the name %j reads back',
    (user) => {
      checkUserName(user);
      expect([...parseUsers(editUsers('', user, APR1).text)]).toEqual([[user, APR1]]);
    },
  );

  test.each(['', 'a:b', 'a\nb', 'a\x1b', '#ann', ' ann', 'ann ', 'é'.repeat(128)])(
    'the name %j is refused',
    (user) => {
      expect(() => checkUserName(user)).toThrow(/user name/);
    },
  );
});
