"""A Linux TAP interface. It is not persistent, so the kernel removes it however the process ends."""

import errno
import fcntl
import ipaddress
import os
import re
import struct
from typing import Final

from dscfq.errors import InputError, RunError
from dscfq.mac.addresses import format_address

MTU_BYTES: Final = 1500
KERNEL_QUEUE_FRAMES: Final = 64
"""The usual 1000 would hold twenty seconds of the loopback's traffic."""

_CLONE_DEVICE: Final = "/dev/net/tun"
_TUNSETIFF: Final = 0x400454CA
_IFF_TAP, _IFF_NO_PI, _IFF_TUN_EXCL = 0x0002, 0x1000, 0x8000
_LONGEST_FRAME_BYTES: Final = 1 << 16

Ip = ipaddress.IPv4Interface | ipaddress.IPv6Interface


def check_ifname(ifname: str) -> None:
    if not re.fullmatch(r"\w[\w.-]{0,14}", ifname, re.ASCII):
        raise InputError(f"an interface's name is 1 to 15 letters, digits, _, . or -, unlike {ifname!r}")


def parse_ip(text: str) -> Ip:
    """The prefix length must be given: without one, no other node would be on the link."""
    try:
        ip = ipaddress.ip_interface(text)
    except ValueError:
        ip = None
    if ip is None or "/" not in text or ip.ip.is_multicast or ip.ip.is_unspecified:
        raise InputError(f"ip must be a host's address and prefix length, such as 10.0.0.1/24, not {text!r}")
    return ip


class TapDevice:
    """Up and configured once it is made. Reads and writes are whole Ethernet frames, and never block."""

    def __init__(self, ifname: str, address: int, ip: Ip | None) -> None:
        self.ifname = ifname
        self._fd = _create(ifname)
        self._kernel_drops = 0
        try:
            self._index = _configure(ifname, address, ip)
        except BaseException:
            self.close()
            raise

    def fileno(self) -> int:
        return self._fd

    def read(self) -> bytes | None:
        try:
            return os.read(self._fd, _LONGEST_FRAME_BYTES)
        except BlockingIOError:
            return None
        except OSError as error:
            raise RunError(f"the interface {self.ifname} is gone ({error.strerror})") from error

    def write(self, frame: bytes) -> bool:
        """Whether the kernel took it. It does not while the interface is down."""
        try:
            os.write(self._fd, frame)
        except OSError:
            return False
        return True

    def kernel_drops(self) -> int:
        """Frames that found the kernel's queue full. Once the interface is gone, the last count."""
        from pyroute2 import IPRoute, NetlinkError

        if self._fd >= 0:
            try:
                with IPRoute() as route:
                    (link,) = route.link("get", index=self._index)
                self._kernel_drops = link.get_attr("IFLA_STATS64")["tx_dropped"]
            except NetlinkError:
                pass  # someone has deleted it, which `read` reports
        return self._kernel_drops

    def close(self) -> None:
        if self._fd >= 0:
            os.close(self._fd)
            self._fd = -1


def _create(ifname: str) -> int:
    """By ioctl, as netlink can make only a TAP that outlives its process."""
    request = struct.pack("16sH22x", ifname.encode(), _IFF_TAP | _IFF_NO_PI | _IFF_TUN_EXCL)
    fd = -1
    try:
        fd = os.open(_CLONE_DEVICE, os.O_RDWR | os.O_NONBLOCK)
        fcntl.ioctl(fd, _TUNSETIFF, request)
    except OSError as error:
        if fd >= 0:
            os.close(fd)
        if error.errno == errno.EBUSY:
            raise InputError(f"the interface name {ifname} is taken: choose another") from error
        remedy = f"{_CLONE_DEVICE}: {error.strerror}; try `modprobe tun`"
        if isinstance(error, PermissionError):
            remedy = f"that needs root, or CAP_NET_ADMIN and access to {_CLONE_DEVICE}"
        raise RunError(f"cannot make the interface {ifname}: {remedy}") from error
    return fd


def _configure(ifname: str, address: int, ip: Ip | None) -> int:
    from pyroute2 import IPRoute, NetlinkError  # slow to import, and few graphs have a TAP

    try:
        with IPRoute() as route:
            (index,) = route.link_lookup(ifname=ifname)
            route.link(
                "set", index=index, address=format_address(address), mtu=MTU_BYTES, txqlen=KERNEL_QUEUE_FRAMES
            )
            if ip is not None:
                route.addr("add", index=index, address=str(ip.ip), prefixlen=ip.network.prefixlen)
            route.link("set", index=index, state="up")
    except NetlinkError as error:
        raise RunError(f"cannot set up the interface {ifname}: {os.strerror(error.code)}") from error
    return int(index)
