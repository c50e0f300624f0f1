// The completion script for each shell. Each first finds the command that the typed words lead to, such as
// 'hpkit odoh query', and then offers what that command takes. None runs hpkit, so Tab answers at once.

import type { CommandSyntax, OptionSyntax, Values } from './tree.js';

const quote = (text: string): string => `'${text.replaceAll("'", "'\\''")}'`;

/** In fish, a backslash is special inside single quotes too. */
const quoteForFish = (text: string): string => `'${text.replace(/['\\]/g, '\\$&')}'`;

const pathsOf = (commands: readonly CommandSyntax[]): string[] => commands.slice(1).map(({ path }) => path);

function bashCases({ path, subcommands, options, operands }: CommandSyntax): string[] {
  const offer = (values: Values): string => (values === 'files' ? 'return' : `words=${quote(values.join(' '))}`);
  const names = subcommands.map(({ name }) => name);
  return [
    ...options.flatMap(({ flags, values }) =>
      values ? `${flags.map((flag) => `${quote(`${path},${flag},`)}*`).join(' | ')}) ${offer(values)} ;;` : [],
    ),
    `${quote(`${path},`)}*,-*) ${offer(options.flatMap(({ flags }) => flags))} ;;`,
    `${quote(`${path},`)}*) ${offer(names.length > 0 ? names : operands)} ;;`,
  ];
}

export const bash = (commands: readonly CommandSyntax[]): string => `# Completion of hpkit for bash.
_hpkit() {
  local command=hpkit word words current=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]}
  COMPREPLY=()
  for word in "\${COMP_WORDS[@]:1:COMP_CWORD-1}"; do
    case "$command $word" in
      ${pathsOf(commands).map(quote).join(' | ')}) command="$command $word" ;;
    esac
  done
  # bash splits --format=pem into three words.
  if [[ $current == = ]]; then current=; elif [[ $previous == = ]]; then previous=\${COMP_WORDS[COMP_CWORD-2]}; fi
  # A return with no reply leaves it to bash to complete a file name.
  case "$command,$previous,$current" in
    ${commands.flatMap(bashCases).join('\n    ')}
  esac
  compopt +o default 2>/dev/null
  COMPREPLY=($(compgen -W "$words" -- "$current"))
  return 0
}
complete -o default -F _hpkit hpkit
`;

const zshAction = (values: Values): string =>
  values === 'files' ? '_files' : values.length > 0 ? `(${values.join(' ')})` : ' ';

const zshOption = ({ flags, description, values }: OptionSyntax): string[] =>
  flags.map((flag) => {
    const spec = `[${description.replace(/[\\[\]:]/g, '\\$&')}]`;
    // A leading * keeps the option on offer after it has been used, as one that may be repeated needs.
    return quote(
      values ? `*${flag}${flag.startsWith('--') ? '=' : '+'}${spec}:value:${zshAction(values)}` : flag + spec,
    );
  });

function zshCase({ path, subcommands, options, operands }: CommandSyntax): string {
  const listed = subcommands.map(({ name, description }) => quote(`${name}:${description}`));
  const operand = listed.length > 0 ? '1:command:{_describe command subcommands}' : `*:argument:${zshAction(operands)}`;
  return [
    `${quote(path)})`,
    ...(listed.length > 0 ? [`  subcommands=(${listed.join(' ')})`] : []),
    `  _arguments -S ${[...options.flatMap(zshOption), quote(operand)].join(' \\\n        ')} ;;`,
  ].join('\n    ');
}

export const zsh = (commands: readonly CommandSyntax[]): string => `#compdef hpkit
_hpkit() {
  local command=hpkit
  local -a subcommands
  while (( CURRENT > 2 )); do
    case "$command $words[2]" in
      ${pathsOf(commands).map(quote).join(' | ')}) command="$command $words[2]" ;;
      *) break ;;
    esac
    shift words
    (( CURRENT-- ))
  done
  case $command in
    ${commands.map(zshCase).join('\n    ')}
  esac
}
# As a file in $fpath, this script is itself the function that zsh calls.
if [[ $funcstack[1] == _hpkit ]]; then _hpkit "$@"; else compdef _hpkit hpkit; fi
`;

function fishLines({ path, subcommands, options, operands }: CommandSyntax): string[] {
  const offer = (values: Values): string => (values === 'files' ? '-F' : `-f -a ${quoteForFish(values.join(' '))}`);
  const flagOf = (flag: string): string => (flag.startsWith('--') ? `-l ${flag.slice(2)}` : `-s ${flag.slice(1)}`);
  return [
    offer(operands),
    ...subcommands.map(({ name, description }) => `-a ${name} -d ${quoteForFish(description)}`),
    ...options.map(
      ({ flags, description, values }) =>
        `${flags.map(flagOf).join(' ')}${values ? ` -r ${offer(values)}` : ''} -d ${quoteForFish(description)}`,
    ),
  ].map((rest) => `complete -c hpkit -n '__hpkit_at ${path}' ${rest}`);
}

export const fish = (commands: readonly CommandSyntax[]): string => `# Completion of hpkit for fish.
function __hpkit_at
    set -l command hpkit
    for word in (commandline -opc)[2..]
        if contains -- "$command $word" ${pathsOf(commands).map(quoteForFish).join(' ')}
            set command "$command $word"
        end
    end
    test "$command" = "$argv"
end
complete -c hpkit -e
${commands.flatMap(fishLines).join('\n')}
`;
