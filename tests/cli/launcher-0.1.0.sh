#!/bin/sh
# Written by `longword shims`.
case $1 in -version | --version)
    echo 'blastp: 2.12.0+ (Longword 0.1.0)'
    echo ' Package: blast 2.12.0, as provided by Longword 0.1.0'
    exit
esac
exec PYTHON -P -m longword blastp "$@"
