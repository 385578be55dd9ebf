#!/bin/sh
# Runs the `afferent` beside it with no display in place of a headset, and leaves its process ID in `pid`.
here=$(dirname "$0")
echo $$ >"$here/pid"
for argument; do
    shift
    [ "$argument" != xr ] || argument=none
    set -- "$@" "$argument"
done
exec "$here/afferent" "$@"
