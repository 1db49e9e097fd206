# Completion of trgwctl for bash.
# shellcheck shell=bash

_trgwctl() {
    local current=${COMP_WORDS[COMP_CWORD]} previous=${COMP_WORDS[COMP_CWORD - 1]}
    local command='' words i
    local -a config=()
    local -A options=(
        # generated: commands-bash
        # end generated
    )

    for ((i = 1; i < COMP_CWORD; i++)); do
        case ${COMP_WORDS[i]} in
        -c | --config) config=(-c "${COMP_WORDS[++i]}") ;;
        -* | '') ;;
        *) command=${command:-${COMP_WORDS[i]}} ;;
        esac
    done

    # With no words, the shell completes a file name.
    case $previous:$command:$current in
    -c:* | --config:* | -w:* | --write:* | --root:*) words='' ;;
    --to:*) words='text compact ber' ;;
    *::-*) words='--config --json --help --version' ;;
    *:-*) words="${options[$command]} --config --help" ;;
    "$previous::$current") words=${!options[*]} ;;
    context:* | capture:*)
        words=$("${COMP_WORDS[0]}" "${config[@]}" contexts --limit 200 2>/dev/null |
            awk '$3 ~ /\// { print $1 }')
        ;;
    *) words='' ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}

complete -o default -F _trgwctl trgwctl
