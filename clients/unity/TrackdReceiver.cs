// Reads trackd's native datagram. MIT licence.

using System;
using System.Collections.Generic;
using System.Net;
using System.Net.Sockets;
using System.Text;
using UnityEngine;

namespace Trackd
{
    public enum TrackdState { Searching, Tracking, Coasting, OrientationOnly, Lost }

    /// <summary>In Unity's axes, metres and radians.</summary>
    public struct TrackdMotion
    {
        public Vector3 Position;
        public Quaternion Rotation;
        public Vector3 Velocity;
        public Vector3 AngularVelocity;
    }

    public struct TrackdPose
    {
        public string Board;
        public TrackdState State;
        public ulong Seq;
        /// <summary>Seconds on the board's clock.</summary>
        public double Time;
        /// <summary>Changes when the view is recentred.</summary>
        public byte Recenters;
        /// <summary>The wearer's eyes. Facing the station is straight ahead.</summary>
        public TrackdMotion View;
        /// <summary>The board in the station's world. The diodes face its back.</summary>
        public TrackdMotion Raw;
        /// <summary>One standard deviation along each axis of the raw pose, in metres.</summary>
        public Vector3 PositionSigma;
        /// <summary>The same about each axis, in radians.</summary>
        public Vector3 RotationSigma;

        public bool HasPosition => State == TrackdState.Tracking || State == TrackdState.Coasting;
        public bool HasRotation => HasPosition || State == TrackdState.OrientationOnly;
    }

    /// <summary>
    /// Keeps the newest pose of each board sent to one UDP port. It never blocks and starts no thread.
    /// </summary>
    public sealed class TrackdReceiver : IDisposable
    {
        public const int DefaultPort = 9267;

        const int DatagramSize = 192, NameOffset = 32, NameSize = 32;
        const uint Magic = 0x444B5254; // "TRKD"; every platform of Unity's is little-endian
        const int MaxBoards = 32;
        const int MaxDatagramsPerPoll = 4096; // so that a flood cannot hold up the frame
        const double SilenceSeconds = 0.5;

        sealed class Board
        {
            public readonly byte[] Name = new byte[NameSize];
            public TrackdPose Pose;
            public byte Index;
            public uint Session, ReplacedSession;
            public double HeardAt;
            public bool Silent;
        }

        readonly Socket socket = new Socket(AddressFamily.InterNetwork, SocketType.Dgram, ProtocolType.Udp);
        readonly byte[] datagram = new byte[DatagramSize];
        readonly List<Board> boards = new List<Board>();

        /// <exception cref="SocketException">Another program has the port.</exception>
        public TrackdReceiver(IPAddress address, int port)
        {
            try
            {
                socket.Blocking = false;
                socket.Bind(new IPEndPoint(address, port));
            }
            catch
            {
                socket.Close();
                throw;
            }
        }

        public void Dispose() => socket.Close();

        /// <summary>Reads what has arrived.</summary>
        /// <param name="now">Seconds on a clock that runs even while the game is paused.</param>
        public void Poll(double now)
        {
            foreach (Board board in boards) board.Silent = now - board.HeardAt > SilenceSeconds;
            for (int i = 0; i < MaxDatagramsPerPoll; i++)
            {
                SocketError error;
                int size = socket.Receive(datagram, 0, DatagramSize, SocketFlags.None, out error);
                // A longer datagram fills the buffer, and Windows calls that an error.
                if (error == SocketError.MessageSize) size = DatagramSize;
                else if (error != SocketError.Success) return;

                Board board = size == DatagramSize && IsValid() ? FindPlace() : null;
                if (board != null) Store(board, now);
            }
        }

        /// <summary>
        /// The pose of the board with that name, as of the last poll. Null or empty means the first of the
        /// boards being sent. One never heard of is searching.
        /// </summary>
        public TrackdPose Get(string name = null)
        {
            Board best = null;
            foreach (Board board in boards)
            {
                if (!string.IsNullOrEmpty(name) && name != board.Pose.Board) continue;
                if (best == null || (board.Silent == best.Silent ? board.Index < best.Index : best.Silent)) best = board;
            }
            if (best == null)
            {
                var still = new TrackdMotion { Rotation = Quaternion.identity };
                return new TrackdPose { Board = "", View = still, Raw = still };
            }
            TrackdPose pose = best.Pose;
            if (best.Silent) pose.State = TrackdState.Lost;
            return pose;
        }

        uint Session => BitConverter.ToUInt32(datagram, 8);
        ulong Seq => BitConverter.ToUInt64(datagram, 16);
        double Time => BitConverter.ToDouble(datagram, 24);
        float Float(int offset) => BitConverter.ToSingle(datagram, offset);

        bool IsValid()
        {
            if (BitConverter.ToUInt32(datagram, 0) != Magic || datagram[4] != 1) return false;
            if (datagram[5] > (byte)TrackdState.Lost || datagram[NameOffset + NameSize - 1] != 0) return false;
            double sum = Time + Float(12); // finite only if every term is
            for (int offset = 64; offset < DatagramSize; offset += 4) sum += Float(offset);
            return !double.IsNaN(sum) && !double.IsInfinity(sum) && IsRotation(76) && IsRotation(152);
        }

        bool IsRotation(int offset)
        {
            float normSquared = 0;
            for (int i = offset; i < offset + 16; i += 4) normSquared += Float(i) * Float(i);
            return Math.Abs(normSquared - 1) < 0.001;
        }

        // Returns null if the datagram is to be ignored.
        Board FindPlace()
        {
            foreach (Board board in boards)
            {
                if (!IsNamed(board)) continue;
                if (Session == board.Session) return Seq > board.Pose.Seq ? board : null;
                // A restarted daemon takes over at once. The one it replaced must wait for silence.
                if (Session == board.ReplacedSession && !board.Silent) return null;
                board.ReplacedSession = board.Session;
                return board;
            }
            if (boards.Count == MaxBoards && boards.RemoveAll(board => board.Silent) == 0) return null;
            var added = new Board { ReplacedSession = Session };
            Array.Copy(datagram, NameOffset, added.Name, 0, NameSize);
            added.Pose.Board = Encoding.UTF8.GetString(added.Name, 0, Array.IndexOf(added.Name, (byte)0));
            boards.Add(added);
            return added;
        }

        // Compares bytes, since a string for each datagram would be work for the garbage collector.
        bool IsNamed(Board board)
        {
            for (int i = 0; i < NameSize; i++)
            {
                if (board.Name[i] != datagram[NameOffset + i]) return false;
            }
            return true;
        }

        void Store(Board board, double now)
        {
            board.Index = datagram[6];
            board.Session = Session;
            board.HeardAt = now;
            board.Silent = false;
            board.Pose = new TrackdPose
            {
                Board = board.Pose.Board,
                State = (TrackdState)datagram[5],
                Recenters = datagram[7],
                Seq = Seq,
                Time = Time,
                Raw = Motion(64),
                PositionSigma = new Vector3(Float(116), Float(120), Float(124)),
                RotationSigma = new Vector3(Float(128), Float(132), Float(136)),
                View = Motion(140),
            };
        }

        // Unity's axes are trackd's with z reversed. That mirror also reverses every axis of rotation.
        TrackdMotion Motion(int at) => new TrackdMotion
        {
            Position = new Vector3(Float(at), Float(at + 4), -Float(at + 8)),
            Rotation = new Quaternion(-Float(at + 12), -Float(at + 16), Float(at + 20), Float(at + 24)),
            Velocity = new Vector3(Float(at + 28), Float(at + 32), -Float(at + 36)),
            AngularVelocity = new Vector3(-Float(at + 40), -Float(at + 44), Float(at + 48)),
        };
    }
}
