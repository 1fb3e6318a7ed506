// Each script only asks `bun-termios __complete` what fits, so none goes stale when a flag is added.
// The answer is `files` or `words` on a line, and then a line for each word: the word, a tab, and what it is.

const BASH = String.raw`# Completion for bun-termios. In ~/.bashrc: source <(bun-termios completion bash)
_bun_termios() {
  # COMP_WORDS keeps quotes, and is also split at = and :, so the line is split here.
  # Bash replaces only $2. "kept" is how much of the last word comes before it, and "open" the quote open there.
  local line=@{COMP_LINE:0:COMP_POINT} words=() word= begun= quote= escaped= kept=0 open= kind text at c
  COMPREPLY=()
  [[ $line == *"$2" ]] || return
  for ((at = 0; ; at++)); do
    ((at == @{#line} - @{#2})) && kept=@{#word} open=$quote
    ((at < @{#line})) || break
    c=@{line:at:1}
    if [[ $escaped ]]; then
      [[ $quote && $c != [\"\\\$$'\x60'] ]] && word+=\\
      word+=$c escaped=
    elif [[ $c == \\ && $quote != \' ]]; then escaped=1
    elif [[ $c == "$quote" ]]; then quote=
    elif [[ $quote ]]; then word+=$c
    elif [[ $c == [\"\'] ]]; then quote=$c
    elif [[ $c == [$' \t\n'] ]]; then
      [[ $begun ]] && words+=("$word")
      word= begun=
      continue
    else word+=$c
    fi
    begun=1
  done
  words+=("$word")
  {
    read -r kind
    [[ $kind == files ]] && compopt -o default
    while IFS= read -r word; do
      # Not printf %q: its result depends on the locale, and is not safe inside quotes.
      word=@{word%%$'\t'*} text=
      for ((at = kept; at < @{#word}; at++)); do
        c=@{word:at:1}
        case $open$c in
          \'\' | \"!) text+=$open\\$c$open ;;
          \"[\"\\\$$'\x60'] | [][\ \"\'\\\$$'\x60'!\#\&\(\)*\;\<\>?^{\|}~]) text+=\\$c ;;
          *) text+=$c ;;
        esac
      done
      # Readline takes a quote at either end for the one that opens or closes the word.
      [[ $open && $text == *"$open" ]] && text+=$open
      [[ $open && $text == "$open"* ]] && text=$open$text
      COMPREPLY+=("$text")
    done
  } < <(bun-termios __complete "@{words[@]:1}" 2> /dev/null)
  [[ @{COMPREPLY[0]} != *= ]] || compopt -o nospace
}
complete -F _bun_termios bun-termios`;

const ZSH = String.raw`#compdef bun-termios
# Completion for bun-termios. In ~/.zshrc, after compinit: source <(bun-termios completion zsh)
_bun-termios() {
  local -a answer choices keys
  local line choice
  answer=("@{(@f)$(bun-termios __complete "@{(@Q)words[2,CURRENT-1]}" "@{(Q)PREFIX}" 2> /dev/null)}")
  if [[ $answer[1] == files ]]; then
    compset -P '--*='
    _files
    return
  fi
  for line in "@{(@)answer[2,-1]}"; do
    choice=@{@{@{line%%$'\t'*}//\\/\\\\}//:/\\:}
    [[ -n @{line#*$'\t'} ]] && choice+=:@{line#*$'\t'}
    if [[ $line == *=$'\t'* ]]; then keys+=("$choice"); else choices+=("$choice"); fi
  done
  _describe bun-termios choices -- keys -S ''
}
if [[ $funcstack[1] == _bun-termios ]]; then _bun-termios "$@"; else compdef _bun-termios bun-termios; fi`;

const FISH = String.raw`# Completion for bun-termios: bun-termios completion fish > ~/.config/fish/completions/bun-termios.fish
function __bun_termios
    set -l before (commandline -opc)
    set -l typed (commandline -ct | string unescape)
    set -l answer (bun-termios __complete $before[2..] "$typed" 2> /dev/null)
    if test "$answer[1]" = files
        set -l flag (string match -r -- '^--[^=]*=' "$typed")
        printf '%s\n' "$flag"(__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$typed"))
    else
        printf '%s\n' $answer[2..]
    end
end
complete -c bun-termios -f -a '(__bun_termios)'`;

export const SHELLS = ["bash", "zsh", "fish"] as const;

/** `@{` stands for the shell's `${`, which a template cannot hold. */
export function completionScript(shell: (typeof SHELLS)[number]): string {
  return { bash: BASH, zsh: ZSH, fish: FISH }[shell].replaceAll("@{", "${");
}
