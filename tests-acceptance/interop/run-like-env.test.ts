// Each script runs twice, with `$RUN` as plain `env` and as `leproxy run --`, and must print the same.
import { chmodSync, readFileSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { file } from '../../test/support/servers.js';
import { command, PATIENTLY, start } from '../support/leproxy.js';
import { ended, openFolder, runAs, USERS } from './run-users.js';

const isSingleFile = command.at(-1).endsWith('.cjs');
const OUR_VARIABLES = "'^(_|(https?|all|no|node_use_env)_proxy)='";
const SHOW_VARIABLES = `cat /proc/self/environ | grep -zaviE ${OUR_VARIABLES} | sort -z | cat -v`;
const SHOW_STATE = "grep -hE '^(Sig(Ign|Blk)|Umask|Max open)' /proc/self/status /proc/self/limits";

/** `hasNote`: the single file is run as a program, so its shell lines note what Node then resets. */
const WAYS = [
  ...USERS.flatMap((user) => [[], ['--no-isolation']].map((flags) => ({ ...user, flags, hasNote: false }))),
  ...(isSingleFile ? [{ ...USERS.at(-1), flags: [], hasNote: true }] : []),
];

describe.each(WAYS)('as $name, with $flags, note $hasNote:', ({ id, flags, hasNote }) => {
  function bash(script: string, words?: string[]) {
    const { program, home } = runAs(id);
    const user = program[0] === 'setpriv' ? program.slice(0, 4) : [];
    const leproxy = program.slice(hasNote ? -1 : user.length);
    const RUN = (words ?? [...leproxy, 'run', ...flags, '--']).join(' ');
    const env = { PATH: `${process.execPath.replace(/\/[^/]*$/, '')}:/usr/bin:/bin`, LC_ALL: 'C' };
    // The last line keeps bash from replacing itself with the command.
    const args = ['-c', `RUN='${RUN}'\n${script}\nexit`];
    return start(args, {
      program: [...user, 'bash', '--norc'],
      cwd: home,
      env: { ...env, XDG_CACHE_HOME: '' },
    });
  }

  async function likeEnv(script: string, expected: RegExp) {
    const [plain, ours] = await Promise.all([ended(bash(script, ['env'])), ended(bash(script))]);
    expect(plain.stdout).toMatch(expected);
    expect({ ...ours, stderr: ours.stderr.replace(/^leproxy: .*\n/gm, '') }).toEqual(plain);
  }

  test('the exit code tells every signal', () =>
    likeEnv(
      `exec 2>/dev/null; for end in 'kill -34 $$' 'kill -64 $$' 'exit 162'; do $RUN sh -c "$end"; echo $?; done`,
      /^162\n192\n162\n$/,
    ));

  test('a real-time signal to us reaches it', () =>
    likeEnv(
      `mkfifo ready; $RUN sh -c 'trap "echo got; exit 3" 40; echo >ready; while :; do sleep 0.05; done' &
      read <ready; kill -40 $!; wait $!; echo $?`,
      /^got\n3\n$/,
    ));

  test('arguments, folders and the name of the program keep their bytes', () =>
    likeEnv(
      String.raw`odd=$'\xff\x81\xe9'; mkdir $odd; cd $odd; cp /bin/sh $odd; echo a.test >hosts
      [ "$RUN" = env ] || RUN="${'${RUN%--}'} --allow-only=hosts --"
      PATH=$PWD:$PATH $RUN $odd -c 'printf "[%s]" "$@"; basename "$(pwd -P)"; head -c3 /proc/$$/cmdline' \
        sh é '' $odd "'\"" '\0101 %s $x' $'\n\n' | cat -v`,
      /^\[M-CM-\)\]\[\]\[M-\^\?M-\^AM-i\]/,
    ));

  test.each([
    ['text', 'x'],
    ['bytes', String.raw`$'\xff'`],
  ])('variables of %s are the same, also those that a shell drops or sets', (_name, odd) =>
    likeEnv(
      String.raw`env -i PATH=$PATH a-b=${odd} ${odd}=1 7=7 'BASH_FUNC_f%%=() { :; }' IFS=x OPTIND=5 OLDPWD=/gone \
        A=${odd}$'\'\\c\n' EMPTY= $RUN ${SHOW_VARIABLES}`,
      /a-b=/,
    ),
  );

  test('it runs in a folder that has been removed', () =>
    likeEnv('mkdir gone; cd gone; rmdir ../gone; $RUN echo ran 2>/dev/null', /^ran\n$/));

  test('a huge list of arguments passes', () =>
    likeEnv(
      String.raw`$RUN printf %s $(seq 60000) $'\xff' $(seq 40000) "$(head -c 100000 /dev/zero | tr '\0' '\377')" | wc -c`,
      /^577789\n$/,
    ));

  test("ignored signals, the limit on open files and the umask are the parent's", () =>
    likeEnv(
      `trap '' HUP INT USR1; ulimit -Sn 200; umask 027; $RUN ${SHOW_STATE}`,
      /0027[^]*SigIgn:\t0+203\nMax open files +200 /,
    ));

  test('under nohup it outlasts a hangup, and so do we', () =>
    likeEnv(
      `mkfifo ready go; nohup $RUN sh -c 'echo $$ >ready; read x <go; echo alive' &
      read pid <ready; kill -HUP $! $pid; echo >go; wait $!; echo $?`,
      /^alive\n0\n$/,
    ));

  test('what the parent ignores for itself, or a limit that was raised since, is not guessed', () =>
    likeEnv(
      `ulimit -Sn 200; prlimit --nofile=$(ulimit -Hn): $RUN ${SHOW_STATE}
      ulimit -Sn hard; perl -e 'system @ARGV' $RUN ${SHOW_STATE}`,
      /(SigIgn:\t0+\n[^]*){2}/,
    ));

  test.runIf(hasNote)('what was set for us alone is known too', () =>
    likeEnv(
      `prlimit --nofile=99: env --ignore-signal=PIPE $RUN ${SHOW_STATE} & wait; $RUN test -e /proc/self/fd/0 <&-; echo $?`,
      /SigIgn:\t0+1006\nMax open files +99 .*\n1\n$/,
    ),
  );

  test('descriptors keep their numbers and flags, and none of ours is added', () =>
    likeEnv(
      `echo text >file; $RUN sh -c 'cat "$1" - <&4; ls /proc/$$/fd; cd /proc/$$/fdinfo; grep ^flags 4 9 12 40' \\
        sh <(echo piped) 4<file 9>>file 12</dev/null 40<file`,
      /^piped\ntext\n0\n[^]*\n4\n40\n63\n9\n/,
    ));

  test('a file that code from NODE_OPTIONS has opened in us is neither passed on nor closed', () =>
    likeEnv(
      `echo 'const fs = require("fs"), fd = fs.openSync("own", "w");
        process.on("exit", () => fs.writeSync(fd, "x"))' >early.cjs
      NODE_OPTIONS='-r ./early.cjs' $RUN sh -c 'ls /proc/$$/fd'; echo $?`,
      /^0\n[^]*\n0\n$/,
    ));

  test.each(['15 16 17 18', '17 18 19', '16 18'])('the descriptors %s, next to those of Node, pass', (list) =>
    likeEnv(
      `$RUN sh -c 'ls /proc/$$/fd' ${list.replace(/\d+/g, '$&</dev/null')}`,
      new RegExp(list.replaceAll(' ', '\n')),
    ),
  );

  test('a pipe that it closes is closed', () =>
    likeEnv(
      `mkfifo pipe go; $RUN sh -c 'exec 3>&-; read x <go' 3>pipe & cat pipe; echo closed; echo >go; wait`,
      /^closed\n$/,
    ));

  test('make keeps its job server', () => {
    // Each of the two jobs waits for the other.
    const inner = 'all: a b\na:\n\t@timeout 20 sh -c "echo both >pipe"\nb:\n\t@timeout 20 cat pipe\n';
    const makefile = file(
      'Makefile',
      `outer:\n\t+@$(RUN) $(MAKE) -f $(MAKEFILE_LIST) all\n${inner}`,
      openFolder(),
    );
    chmodSync(makefile, 0o644);
    return likeEnv(`mkfifo pipe; make -s -j2 -f ${makefile} RUN="$RUN"`, /^both\n$/);
  });

  test('what cannot be run gives 126, and what is missing 127', () =>
    likeEnv(
      String.raw`exec 2>/dev/null; mkdir -p bin/folder; : >bin/plain; : >bin/true; echo 'exit 5' >bin/bare
      echo '#!/gone' >bin/orphan; chmod +x bin/bare bin/orphan; PATH=$PWD/bin:$PATH
      for name in plain folder bin/plain/x orphan '' true bare; do $RUN "$name"; echo $?; done`,
      /^126\n126\n126\n127\n127\n0\n5\n$/,
    ));

  test.each(
    [
      ['', ''],
      [' with no setpriv', 'mkdir bin; ln -s $(which node) bin; PATH=$PWD/bin'],
    ].slice(0, flags.length + 1),
  )('it dies with our SIGKILL%s', async (_name, setUp) => {
    const running = bash(
      `${setUp}\n$RUN /bin/sh -c 'trap "echo pids $$ $PPID" USR1; kill -USR1 $PPID; while :; do /bin/sleep 0.05; done'`,
    );
    const [, pid, leproxy] = await running.output(/pids (\d+) (\d+)/);
    process.kill(Number(leproxy), 'SIGKILL');
    const state = () => {
      try {
        return readFileSync(`/proc/${pid}/stat`, 'latin1');
      } catch {
        return ') Z ';
      }
    };
    await expect.poll(state, PATIENTLY).toContain(') Z ');
  });
});
