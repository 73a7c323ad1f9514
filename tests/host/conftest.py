from support.boards import start_board
from support.socket_board import socket_board, start_monitor

__all__ = ["socket_board", "start_board", "start_monitor"]
