"""The unit of CPU time: an RSA-3072 signature, made while every core is busy, as it is under a load."""

import concurrent.futures
import os
import statistics
import subprocess


def _time_one_core(_number):
    command = ["openssl", "speed", "-mr", "-seconds", "1", "rsa3072"]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        # The first result is that of the private key, with the CPU time that it took. The others are not waited for.
        result = next(line for line in process.stderr if line.startswith("+R"))
        process.kill()
    _, count, _, seconds = result.split(":")
    return float(seconds) / int(count)


def signature_seconds():
    cores = len(os.sched_getaffinity(0))
    with concurrent.futures.ThreadPoolExecutor(cores) as pool:
        return statistics.mean(pool.map(_time_one_core, range(cores)))
