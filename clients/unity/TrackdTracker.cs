// Moves a GameObject with a board that trackd tracks. MIT licence.

using System;
using System.Collections.Generic;
using System.Net;
using System.Net.Sockets;
using UnityEngine;

namespace Trackd
{
    /// <summary>
    /// Sets the local position and rotation, so a parent places the tracked space in the scene.
    /// While the board is lost, the object stays where it was.
    /// </summary>
    [AddComponentMenu("trackd/Trackd Tracker")]
    [DefaultExecutionOrder(-1000)]
    [DisallowMultipleComponent]
    public sealed class TrackdTracker : MonoBehaviour
    {
        [Tooltip("The board's name in trackd. Empty follows the first board.")]
        public string board = "";

        [Tooltip("Follow the board itself, in the station's world, instead of the wearer's straight-ahead view.")]
        public bool rawPose;

        [Tooltip("The UDP port of trackd's --send. Trackers on one port share a socket. Read when enabled.")]
        public int port = TrackdReceiver.DefaultPort;

        [Tooltip("Also accept poses from other machines. The first tracker enabled on a port decides.")]
        public bool listenOnNetwork;

        public TrackdPose Pose { get; private set; }

        public event Action<TrackdState> StateChanged;

        sealed class Share
        {
            public int Port, Users;
            public TrackdReceiver Receiver;
        }

        static readonly Dictionary<int, Share> Shares = new Dictionary<int, Share>();
        Share share;

        void OnEnable()
        {
            if (!Shares.TryGetValue(port, out share))
            {
                try
                {
                    var receiver = new TrackdReceiver(listenOnNetwork ? IPAddress.Any : IPAddress.Loopback, port);
                    Shares[port] = share = new Share { Port = port, Receiver = receiver };
                }
                catch (Exception error) when (error is SocketException || error is ArgumentOutOfRangeException)
                {
                    Debug.LogError($"trackd: cannot listen on UDP port {port}: {error.Message} " +
                        "Close the program that has it, or choose another port here and in trackd's --send.", this);
                    return;
                }
            }
            share.Users++;
            // Once more just before drawing, when the pose is newest.
            Application.onBeforeRender += Update;
        }

        void OnDisable()
        {
            if (share == null) return;
            Application.onBeforeRender -= Update;
            if (--share.Users == 0)
            {
                share.Receiver.Dispose();
                Shares.Remove(share.Port);
            }
            share = null;
        }

        void Update()
        {
            if (share == null) return;
            share.Receiver.Poll(Time.realtimeSinceStartupAsDouble);
            TrackdState before = Pose.State;
            Pose = share.Receiver.Get(board);

            TrackdMotion motion = rawPose ? Pose.Raw : Pose.View;
            if (Pose.HasPosition) transform.localPosition = motion.Position;
            if (Pose.HasRotation) transform.localRotation = motion.Rotation;
            if (Pose.State != before) StateChanged?.Invoke(Pose.State);
        }
    }
}
