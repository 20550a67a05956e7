#!/bin/sh
# Usage: embed.sh NAME FILE...
# Prints C source that defines the string NAME as the files' contents, one after the other.
set -eu
name=$1
shift
echo "const char ${name}[] ="
od -An -v -to1 "$@" | sed 's/ /\\/g; s/.*/"&"/'
echo ';'
