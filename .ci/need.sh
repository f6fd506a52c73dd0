#!/bin/sh
# Installs a program from the Debian package of the same name, where that needs no password.
command -v "$1" >/dev/null && exit 0
if [ "$(id -u)" = 0 ] && command -v apt-get >/dev/null; then
    apt-get update -qq && DEBIAN_FRONTEND=noninteractive apt-get install -y -qq "$1" >/dev/null
else
    echo "$1 is not installed, so what needs it will be left out. Install it with your package manager." >&2
fi
