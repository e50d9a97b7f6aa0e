import { type Command, commands, general, type Option, settings, type Value } from './model.js';

const quoted = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

function action(value: Value): string {
  if (typeof value !== 'string') return `(${value.join(' ')})`;
  return { file: '_files', folder: '_files -/', program: '_normal', text: ' ' }[value];
}

/** In the notation of `_arguments`, which zshcompsys(1) describes. */
function optionSpec({ name, help, repeats, placeholder, value }: Option): string {
  const start = `${repeats ? '*' : ''}--${name}`;
  const description = `[${help.replace(/[[\]:\\]/g, '\\$&')}]`;
  // A bare colon, as in HOST[:PORT], would begin a second value.
  const label = placeholder.replaceAll(':', '\\:');
  return quoted(value ? `${start}=${description}:${label}:${action(value)}` : start + description);
}

function commandCase({ name, options, operands, takesSettings }: Command): string {
  const specs = [
    ...(takesSettings ? ['$settings'] : []),
    ...options.map(optionSpec),
    ...operands.map((value) => quoted(`${value === 'program' ? '*::' : ':'}argument:${action(value)}`)),
    // After an argument that it was not told of, `_arguments` offers no flags.
    ...(operands.includes('program') ? [] : [quoted('*:argument:()')]),
  ];
  return `    ${name}) _arguments -S $general ${specs.join(' ')} ;;`;
}

export function zshScript(): string {
  const array = (items: readonly string[]): string =>
    `(\n${items.map((item) => `    ${item}\n`).join('')}  )`;
  return `#compdef leproxy
# Tab completion for leproxy. To use it: eval "$(leproxy completion zsh)"

_leproxy() {
  local -a general settings subcommands
  general=${array(general.map(optionSpec))}
  settings=${array(settings.map(optionSpec))}
  subcommands=${array(commands.map(({ name, summary }) => quoted(`${name}:${summary}`)))}

  local at=\${words[(i)(${commands.map(({ name }) => name).join('|')})]}
  if ((at >= CURRENT)); then
    _arguments -S $general $settings ':command:{_describe command subcommands}'
    return
  fi
  shift $((at - 1)) words
  ((CURRENT -= at - 1))
  case $words[1] in
${commands.map(commandCase).join('\n')}
  esac
}

# From a folder in $fpath, this file is the body of the function.
if [[ $funcstack[1] == _leproxy ]]; then
  _leproxy "$@"
else
  (($+functions[compdef])) || { autoload -Uz compinit && compinit }
  compdef _leproxy leproxy
fi
`;
}
